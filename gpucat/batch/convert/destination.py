"""Where a batch is written, and whether what lies there may be replaced."""

import os
import warnings
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import PurePath
from typing import Self

from gpucat.batch import storage
from gpucat.batch.storage import pipe
from gpucat.batch.storage.store import StorageOptions, Store
from gpucat.io import formats, videos
from gpucat.system.errors import shown, without_query


def _is_one_file(names: list[str], options: StorageOptions) -> bool:
    if len(names) != 1:
        return False
    entry = storage.store_for(names[0], options).entry(names[0])
    return entry.kind != "folder" if entry else "*" not in without_query(names[0])


def _warn_if_misspelt(output: str) -> None:
    suffix = PurePath(output).suffix.lower()
    if suffix[1:].isalpha() and (near := get_close_matches(suffix, formats.BY_SUFFIX, 1, 0.7)):
        advice = f"did you mean {near[0]}? For a folder add /"
        warnings.warn(f"{shown(output)} is taken as a folder, as {suffix} is no image format; {advice}", stacklevel=4)


@dataclass(frozen=True)
class Destination:
    store: Store
    folder: str
    file: str | None  # the name of the one output, if the user gave one
    overwrite: bool
    resume: bool

    @classmethod
    def parse(cls, output: str, inputs: list[str], options: StorageOptions, overwrite: bool, resume: bool) -> Self:
        """A folder; or, for one input file, `-` or a name with an image's or a video's suffix."""
        if without_query(output) != output:
            raise ValueError(
                f"{shown(output)}: an output's URL cannot have a query; give credentials in its store's settings"
            )
        store = storage.store_for(output, options)
        path = store.absolute(output)
        there = store.entry(path)
        is_folder = output.endswith(("/", os.sep)) or (there and there.kind == "folder")
        if output == pipe.NAME or ((formats.by_suffix(output) or videos.is_video(output)) and not is_folder):
            if not _is_one_file(inputs, options):
                raise ValueError(f"{shown(output)} names one file, so the input must be one file; for a folder add /")
            folder, _, file = path.replace(os.sep, "/").rpartition("/")
            return cls(store, folder, file, overwrite, resume)
        if pipe.NAME in inputs:
            raise ValueError("a picture from standard input has no name, so the output must be a file's name or -")
        if there and there.kind != "folder":
            reason = "is not a folder" if there.identity else f"cannot be used: {there.kind}"
            raise ValueError(f"{shown(output)} {reason}")
        if not is_folder:
            _warn_if_misspelt(output)
        return cls(store, path, None, overwrite, resume)

    @property
    def is_pipe(self) -> bool:
        return isinstance(self.store, pipe.Pipe)

    def path_of(self, name: str) -> str:
        return name if self.is_pipe else f"{self.folder}/{name}"

    def format(self, asked: str | None) -> str | None:
        """The one that the output's name calls for, else the one that was asked for."""
        if self.file is None or self.is_pipe or videos.is_video(self.file):
            return asked
        if asked and formats.WRITTEN[asked] != formats.by_suffix(self.file):
            raise ValueError(f"the format {asked} does not suit the name {self.file}")
        return PurePath(self.file).suffix
