"""The charts behind `--plot`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spectra import Spectra
from gpucat.system import extras, guard
from gpucat.system.files import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gpucat.fit.reports import RecoveryReport

_CHANNELS = ("#c0392b", "#1e8449", "#2456c9")


def _is_plot(path: Path) -> bool:
    """Matplotlib signs its PNG, SVG, PDF and PostScript files, near one end."""
    data = path.read_bytes()
    return b"Matplotlib" in data[:4096] or b"Matplotlib" in data[-65536:]


def check(path: PathLike) -> None:
    """Raises if no plot can be written to `path`."""
    extras.require("plot", "--plot")
    from matplotlib.backend_bases import FigureCanvasBase

    suffix = Path(path).suffix[1:].lower() or "png"
    if suffix not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{path}: a plot cannot be written as {suffix}; choose png, svg or pdf")
    guard.check(path, is_own=_is_plot)


@contextmanager
def panels(
    path: PathLike, rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.5, 4.5)
) -> Iterator[Sequence["Axes"]]:
    """A flat array of axes, which are saved at the end. Names from users' files are never read as formulas."""
    check(path)
    matplotlib = extras.require("plot", "--plot")
    from matplotlib.figure import Figure

    style = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    with matplotlib.rc_context(style):
        figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
        yield figure.subplots(rows, columns, squeeze=False).ravel()
        with replacing(Path(path)) as file:
            figure.savefig(file, format=Path(path).suffix[1:] or "png", dpi=110)


def bars(axes: "Axes", groups: Mapping[str, Mapping[str, float]], label: str) -> None:
    """Horizontal bars: a cluster for each key of `groups`, a colour for each inner key."""
    series = list(dict.fromkeys(name for values in groups.values() for name in values))
    height = 0.8 / len(series)
    for index, name in enumerate(series):
        places = [row + index * height for row, values in enumerate(groups.values()) if name in values]
        drawn = axes.barh(places, [values[name] for values in groups.values() if name in values], height, label=name)
        axes.bar_label(
            drawn, fmt=lambda value: f"{value:.0f}" if value >= 100 else f"{value:.3g}", padding=2, fontsize=7
        )
    axes.set_yticks(np.arange(len(groups)) + 0.4 - height / 2, list(groups))
    axes.set(xlabel=label, ylim=(len(groups), -0.4), xlim=(0, axes.get_xlim()[1] * (1.45 if len(series) > 1 else 1.05)))
    if len(series) > 1:
        axes.legend(fontsize=8, loc="upper right")


def bar_chart(path: PathLike, groups: Mapping[str, Mapping[str, float]], label: str) -> None:
    count = sum(map(len, groups.values()))
    with panels(path, size=(8, max(3, 1 + 0.17 * count + 0.1 * len(groups)))) as (axes,):
        bars(axes, groups, label)


def sensors(
    path: PathLike, new: Spectra, old: Spectra, old_name: str, intervals: Sequence[tuple[float, float]] = ()
) -> None:
    with panels(path) as (axes,):
        for index, (after, before) in enumerate(zip(new.values, old.values, strict=True)):
            color = _CHANNELS[index] if len(new) == 3 else f"C{index}"
            axes.plot(new.wavelengths, after / np.abs(after).max(), color=color, label=None if index else "sharpened")
            axes.plot(
                old.wavelengths,
                before / np.abs(before).max(),
                "--",
                color=color,
                lw=1,
                label=None if index else old_name,
            )
            if intervals:
                axes.axvspan(*intervals[index], color=color, alpha=0.12, lw=0)
        axes.axhline(0, color="gray", lw=0.5)
        axes.set(xlabel="wavelength (nm)", ylabel="relative sensitivity")
        axes.legend()


def reflectances(path: PathLike, found: Spectra, measured: Spectra | None, indices: tuple[Array, Array] | None) -> None:
    """Six of the spectra; and, if the measured ones are known, the inconstancy of each before and after."""
    with panels(path, columns=2 if indices else 1) as axes:
        for color, row in enumerate(np.unique(np.linspace(0, len(found) - 1, 6).astype(int))):
            axes[0].plot(found.wavelengths, found.values[row], color=f"C{color}", label=None if color else "recovered")
            if measured:
                axes[0].plot(
                    measured.wavelengths,
                    measured.values[row],
                    "--",
                    color=f"C{color}",
                    lw=1,
                    label=None if color else "measured",
                )
        axes[0].set(xlabel="wavelength (nm)", ylabel="reflectance", ylim=(0, 1.05))
        axes[0].legend()
        if indices:
            axes[1].scatter(*indices, s=6)
            axes[1].axline((0, 0), slope=1, color="gray", lw=0.5)
            axes[1].set(xlabel="inconstancy of the measured (ΔE*ab)", ylabel="inconstancy of the recovered (ΔE*ab)")


def recoveries(path: PathLike, reports: Mapping[str, "RecoveryReport"], title: str) -> None:
    """Li and Luo's Figures 3 and 4: inconstancy before and after, and some surfaces by all methods."""
    count = len(reports)
    shared_rows = sorted(set.intersection(*(set(report.recovery.rows) for report in reports.values())))
    shown = [shared_rows[len(shared_rows) * (2 * place + 1) // (2 * count)] for place in range(count)]
    with panels(path, 2, count, size=(4.5, 4)) as axes:
        for number, (method, report) in enumerate(reports.items()):
            assert report.indices and report.measured
            axes[number].scatter(*report.indices, s=6, color=f"C{number}")
            axes[number].axline((0, 0), slope=1, color="gray", lw=0.5)
            axes[number].sharey(axes[0])
            axes[number].set(title=method, xlabel=f"inconstancy of the measured ({title})", ylabel="of the recovered")
            found = report.recovery.reflectances
            for panel, row in zip(axes[count:], shown, strict=True):
                place = report.recovery.rows.index(row)
                if number == 0:
                    panel.plot(found.wavelengths, report.measured.values[place], "k--", lw=1, label="measured")
                panel.plot(found.wavelengths, found.values[place], color=f"C{number}", label=method)
                panel.set(title=report.names[row], xlabel="wavelength (nm)", ylabel="reflectance")
        axes[count].legend()
