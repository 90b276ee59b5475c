"""What `convert` says of its files as they are done, and of the batch."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from . import output

if TYPE_CHECKING:
    from gpucat.batch.convert.report import FileResult, Report

_MOST_NAMES = 10


class Messages:
    """The first of each kind is printed at once. Those that repeat it are named together at the end."""

    def __init__(self, typed: Sequence[str]) -> None:
        self._here = "" if any(Path(name).is_absolute() for name in typed) else os.path.join(Path.cwd(), "")  # noqa: PTH118
        self._counts: dict[tuple[str, str], int] = {}
        self._names: defaultdict[tuple[str, str], list[str]] = defaultdict(list)

    def as_typed(self, path: str) -> str:
        return path.removeprefix(self._here)

    def _say(self, level: str, path: str, message: str) -> None:
        from gpucat.batch.convert.planning import SAME_OUTPUT

        kind = level, f"another file {SAME_OUTPUT}" if message.endswith(SAME_OUTPUT) else message
        if kind not in self._counts:
            self._counts[kind] = 0
            output.note(f"{level}: {self.as_typed(path)}: {self.as_typed(message)}")
            return
        self._counts[kind] += 1
        if len(self._names[kind]) < _MOST_NAMES:
            self._names[kind].append(self.as_typed(path))

    def add(self, result: "FileResult") -> None:
        if result.error:
            self._say("error", result.input, result.error)
        for warning in result.warnings:
            self._say("warning", result.input, warning)

    def finish(self) -> None:
        for (level, message), names in self._names.items():
            others = self._counts[level, message] - len(names)
            rest = f" and {others:,} more (--json lists all)" if others else ""
            output.note(f"{level}: {', '.join(names)}{rest}: {message}")


def _white(result: "FileResult") -> str:
    from gpucat import White
    from gpucat.colorimetry.whites import described

    is_unnamed = result.xy and str(result.white).startswith("xy:")
    return described(White.from_xy(*result.xy)) if result.xy and is_unnamed else str(result.white)


def _whites(report: "Report", messages: Messages) -> list[str]:
    from gpucat.batch.convert.report import extremes

    found = extremes(report)
    lines = []
    if found.warmest and found.coolest and found.warmest.xy != found.coolest.xy:
        ends = (f"{_white(end)} ({messages.as_typed(end.input)})" for end in (found.warmest, found.coolest))
        lines.append(f"Whites from {' to '.join(ends)}.")
    elif found.warmest:
        error = found.warmest.expected_error
        lines.append(f"White {_white(found.warmest)}{f', with an expected error of {error:.1f}°' if error else ''}.")
    for reason, count in found.left_alone.items():
        lines.append(f"{output.plural(count, 'file')} left alone, as {reason}; --force corrects all.")
    if found.most_clipped:
        names = ", ".join(f"{messages.as_typed(each.input)} ({each.clipped:.0%})" for each in found.most_clipped)
        lines.append(f"Most clipped: {names}.")
    return lines


def disagreement(names: Sequence[str]) -> str:
    rest = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return f"Disagreeing with the shared white, so perhaps in another light: {', '.join(names[:_MOST_NAMES])}{rest}."


def summarize(report: "Report", messages: Messages, dry_run: bool) -> None:
    from gpucat.batch.convert.report import assumed_spaces, blown_files, extremes

    counts = {"failed": report.failed, "already done": report.kept}
    counts |= {f"skipped {reason}": count for reason, count in extremes(report).skipped.items()}
    others = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
    if dry_run:
        for result in (result for result in report if result.status == "planned"):
            output.say(output.safe(f"{messages.as_typed(result.input)} -> {messages.as_typed(str(result.output))}"))
        output.say(f"{output.plural(report.planned, 'file')} to convert{others}. Nothing was written.")
        return
    lines = [f"{output.plural(report.done, 'file')} converted{others}."]
    if report.done:
        speed = f"{report.pixels / 1e6:,.1f} Mpx in {report.seconds:.2f} s, {report.megapixels_per_second:,.1f} Mpx/s"
        lines.append(f"{speed}, backend {report.backend}, {report.clipped:.2%} of pixels clipped.")
    if report.redone:
        files = output.plural(report.redone, "file")
        lines.append(f"{files} of the earlier run converted again, as the settings or gpucat's defaults have changed.")
    if copied := extremes(report).copied:
        lines.append(f"{output.plural(copied, 'file')} copied, as there was nothing to correct.")
    if report.note:
        lines.append(report.note)
    lines += _whites(report, messages)
    if report.disagreeing:
        lines.append(disagreement([messages.as_typed(name) for name in report.disagreeing]))
    for space, count in assumed_spaces(report).items():
        lines.append(f"Assumed {space} for {output.plural(count, 'untagged file')}; --space overrides that.")
    if blown_files(report):
        files = output.plural(blown_files(report), "file")
        lines.append(f"Blown highlights in {files} take on a tint; --highlights neutral keeps them white.")
    for line in lines:
        output.say(output.safe(line))
