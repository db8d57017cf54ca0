"""Frames into a GIF."""

import io

from PIL import Image

_FRAME_MS, _LAST_MS = 80, 1500
_COLOURS = 64


class Film:
    def __init__(self) -> None:
        self._frames: list[Image.Image] = []

    def add(self, frame: Image.Image) -> None:
        """With one palette throughout, what stays still is stored once and never flickers."""
        if not self._frames:
            self._palette = frame.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
        self._frames.append(frame.quantize(palette=self._palette, dither=Image.Dither.NONE))

    def gif(self) -> bytes:
        first, *rest = self._frames
        durations, file = [*[_FRAME_MS] * len(rest), _LAST_MS], io.BytesIO()
        first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
        return file.getvalue()
