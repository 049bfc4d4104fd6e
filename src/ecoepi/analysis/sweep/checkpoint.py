"""The folder that holds the finished chunks of a sweep. Its format is described in docs/sweeps.md."""

from __future__ import annotations

import io
import json
import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecoepi.analysis.ensemble.longrun import Cells
from ecoepi.analysis.equations import equations_only
from ecoepi.analysis.sweep.job import Job
from ecoepi.analysis.sweep.lock import LOCK
from ecoepi.formats.eco.writing import to_eco
from ecoepi.formats.reading import parse
from ecoepi.model.errors import ComputationError, InputError, Place
from ecoepi.model.model import Model
from ecoepi.model.trace import gave_up, giving_up

FORMAT = 1
_REQUEST = "sweep.json"
_STORED_AS = {"present": "persists"}
_OURS = re.compile(r"(sweep\.json|cells-\d+\.npz)(\.\w+\.tmp)?")
_INCIDENTAL = re.compile(r"\..*|.*\.tmp|desktop\.ini|Thumbs\.db")  # file managers leave these in any folder


class Checkpoint(Mapping[int, Cells]):
    """The finished chunks of a sweep, by number. Its `job` is cut into chunks as when the sweep began."""

    def __init__(self, folder: Path, job: Job) -> None:
        self._folder, self.job = folder, job
        if is_begun(folder):
            self.job = replace(job, chunk=self._stored_chunk())
        elif folder.exists() and not (folder.is_dir() and all(map(_is_leftover, folder.iterdir()))):
            raise self._refusal("This is not the folder of an unfinished sweep.")
        else:
            self._clear()
            request = {"format": FORMAT, "model": _essence(job.model), **_grid(job), "chunk": job.chunk}
            self._write(folder / _REQUEST, json.dumps(request, indent=2).encode())
        self._done = {k for k in self.job.chunks if self._is_whole(k)}

    def _clear(self) -> None:
        """Deletes chunks that are left without a request, since nothing says which sweep they are of."""
        discard(self._folder)
        if any(self._folder.glob("cells-*.npz")):
            raise self._refusal("The record of this unfinished sweep is damaged.")

    def _stored_chunk(self) -> int:
        try:
            stored = json.loads((self._folder / _REQUEST).read_text(encoding="utf-8"))
            if stored["format"] > FORMAT:
                raise InputError(
                    "This unfinished sweep was begun by a later release of ecoepi.",
                    "Upgrade ecoepi to go on with it.",
                    Place(str(self._folder)),
                )
            # Both texts pass through today's reader and writer, so that changes in those do not matter.
            same = _essence(parse(stored["model"])) == _essence(parse(_essence(self.job.model)))
            same &= all(stored[key] == value for key, value in _grid(self.job).items())
            chunk = stored["chunk"]
        except (OSError, ValueError, LookupError, TypeError) as error:
            gave_up("the record of an unfinished sweep", error)
            chunk = None
        if not (isinstance(chunk, int) and chunk > 0):
            raise self._refusal("The record of this unfinished sweep is damaged.")
        if not same:
            raise self._refusal("This folder holds an unfinished sweep of another model or other values.")
        return chunk

    def _refusal(self, cause: str) -> InputError:
        remedy = "Choose another name for the output, or delete this folder to begin again."
        return InputError(cause, remedy, Place(str(self._folder)))

    def _path(self, k: int) -> Path:
        return self._folder / f"cells-{k}.npz"

    def _is_whole(self, k: int) -> bool:
        """Whether chunk `k` is stored and undamaged. If not, it is computed again."""
        if not self._path(k).exists():
            return False
        try:
            return {len(array) for array in self[k].values()} == {self.job.count(k)}
        except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile) as error:
            gave_up("a stored chunk of a sweep", error)
            return False

    def __getitem__(self, k: int) -> Cells:
        with self._path(k).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            keys = {name: key for key, name in _STORED_AS.items()}
            return {keys.get(name, name): _retyped(stored[name], "S", "U") for name in stored.files}

    def __setitem__(self, k: int, cells: Cells) -> None:
        content = io.BytesIO()
        arrays: dict[str, Any] = {_STORED_AS.get(key, key): _retyped(x, "U", "S") for key, x in cells.items()}
        np.savez(content, **arrays)
        self._write(self._path(k), content.getvalue())
        self._done.add(k)

    def __contains__(self, k: object) -> bool:
        return k in self._done

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._done))

    def __len__(self) -> int:
        return len(self._done)

    def _write(self, path: Path, content: bytes) -> None:
        """Writes a file whole or not at all, even if the process is killed."""
        temporary = path.with_name(f"{path.name}.{os.urandom(4).hex()}.tmp")
        try:
            self._folder.mkdir(exist_ok=True)
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, path)
        except OSError as error:
            with suppress(OSError):
                temporary.unlink()
            raise ComputationError(
                "The sweep cannot be stored: {reason}.",
                "Make room or mend that, and ask for the same sweep again: it goes on where it stopped.",
                Place(str(self._folder)),
                reason=error.strerror or error,
            ) from None


def is_begun(folder: Path) -> bool:
    return (folder / _REQUEST).exists()


def _is_leftover(path: Path) -> bool:
    return path.name == LOCK or bool(_OURS.fullmatch(path.name) or _INCIDENTAL.fullmatch(path.name))


def discard(folder: Path) -> None:
    """Deletes the files of a sweep from its folder. Those that someone else has put there stay."""
    with giving_up("the removal of the chunks of a sweep", OSError):
        for path in sorted(folder.iterdir()) if folder.exists() else ():  # the request goes last
            if _OURS.fullmatch(path.name):
                path.unlink()


def _retyped(array: Any, kind: str, wanted: str) -> Any:
    """The array as the `wanted` kind of string, if it is of this `kind`. ASCII takes less room."""
    return array.astype(wanted) if array.dtype.kind == kind else array


def _grid(job: Job) -> dict[str, object]:
    axes = [{"name": a.name, "low": a.low, "high": a.high, "count": a.count, "log": a.log} for a in job.axes]
    return {"axes": axes, "until": job.until}


def _essence(model: Model) -> str:
    """The model without what cannot change a run, so that a label or a claim may be edited meanwhile."""
    bare: dict[str, Any] = {"label": "", "unit": ""}
    return to_eco(
        replace(
            equations_only(model),
            name="model",
            populations=tuple(replace(p, start_range=None, **bare) for p in model.populations),
            parameters=tuple(replace(p, range=None, **bare) for p in model.parameters),
            definitions=tuple(replace(d, **bare) for d in model.definitions),
            pulses=tuple(replace(pulse, label="") for pulse in model.pulses),
        )
    )
