"""A Qt application with no screen, for the tests of the displays."""

import os

import numpy as np
import pytest

QtWidgets = pytest.importorskip("PyQt5.QtWidgets")
QtCore = pytest.importorskip("PyQt5.QtCore")
pg = pytest.importorskip("pyqtgraph")

_FOR_GOOD = []
"""The application has to outlive every widget."""


def open_application():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "QT_QPA_PLATFORM", "offscreen")
        _FOR_GOOD.append(QtWidgets.QApplication.instance() or QtWidgets.QApplication([]))


def label(widget, name):
    return widget.findChild(QtWidgets.QLabel, name).text()


def column(widget, number):
    """The texts in one column of a display's table."""
    table = widget.findChild(QtWidgets.QTableWidget)
    return [table.item(row, number % table.columnCount()).text() for row in range(table.rowCount())]


def colours_in(widget):
    """The colour of each pixel, as (rows, columns) 0xRRGGBB."""
    image = widget.grab().toImage()
    pixels = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint32)
    return pixels.reshape(image.height(), -1) & 0xFFFFFF
