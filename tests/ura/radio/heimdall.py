"""A stand-in for Heimdall, the KrakenSDR's server, on loopback.

It follows iq_header.h, iq_server.c, delay_sync.py and hw_controller.py of krakenrf/heimdall_daq_fw,
and shares no code with the client: the header is laid out by ctypes, as a C compiler would.
"""

import ctypes
import socket
import threading
import time
from contextlib import suppress
from ctypes import c_char, c_uint32, c_uint64

import numpy as np

DATA, DUMMY, CALIBRATION = 0, 1, 3
STALL, CLOSE = "stall", "close"
FIRST_FREQUENCY = 700e6
JUNK = np.full((5, 100), 0.9 + 0.9j)
"""The samples of the frames that a client must not pass on."""


class IqHeader(ctypes.LittleEndianStructure):
    _fields_ = [
        ("sync_word", c_uint32),
        ("frame_type", c_uint32),
        ("hardware_id", c_char * 16),
        ("unit_id", c_uint32),
        ("active_ant_chs", c_uint32),
        ("ioo_type", c_uint32),
        ("rf_center_freq", c_uint64),
        ("adc_sampling_freq", c_uint64),
        ("sampling_freq", c_uint64),
        ("cpi_length", c_uint32),
        ("time_stamp", c_uint64),
        ("daq_block_index", c_uint32),
        ("cpi_index", c_uint32),
        ("ext_integration_cntr", c_uint64),
        ("data_type", c_uint32),
        ("sample_bit_depth", c_uint32),
        ("adc_overdrive_flags", c_uint32),
        ("if_gains", c_uint32 * 32),
        ("delay_sync_flag", c_uint32),
        ("iq_sync_flag", c_uint32),
        ("sync_state", c_uint32),
        ("noise_source_state", c_uint32),
        ("reserved", c_uint32 * 192),
        ("header_version", c_uint32),
    ]


def frame(samples, skip=0, **fields):
    """A step of a script: (channels, length) samples, after `skip` frames that were dropped."""
    return {"samples": np.ascontiguousarray(samples, "<c8"), "skip": skip, **fields}


def frames_of(samples, length):
    """The steps that carry a stream."""
    return [frame(samples[:, i : i + length]) for i in range(0, samples.shape[1], length)]


def dummy(channels=5):
    return frame(np.zeros((channels, 0)), frame_type=DUMMY, delay_sync_flag=0, iq_sync_flag=0)


def calibration():
    """What follows a change of frequency, up to the frame in which the antennas are heard again."""
    unaligned = {"delay_sync_flag": 0, "iq_sync_flag": 0}
    yield from [dummy()] * 5
    yield from (frame(JUNK, sync_state=state, **unaligned) for state in (6, 1))
    yield from [dummy()] * 5
    for state in (1, 2, 3, 4):
        yield frame(JUNK, frame_type=CALIBRATION, sync_state=state, **unaligned)
    yield frame(JUNK, frame_type=CALIBRATION, sync_state=5)
    yield from [dummy()] * 5


class Heimdall:
    """Plays a script of frames, raw bytes, STALL and CLOSE to one client. At its end it closes.

    Before the script come the two frames that have lain in its buffers for an hour.

    Args:
        frequency: Where the last client left it. None: it has just started, so the script also
            waits until it has been tuned, and has calibrated itself.
        live: Make frames at their own pace, and drop those for which neither buffer is free.
        reply: What it answers to each command. None: nothing.
    """

    def __init__(self, script, frequency=None, rate=2.4e6, live=False, reply=b"FNSD"):
        self.frequency, self.rate = int(frequency or FIRST_FREQUENCY), int(rate)
        self.requests, self.commands, self.dropped = [], [], 0
        self._script, self._live, self._reply = script, live, reply
        self._untuned, self._dropped_unseen, self._in_script = frequency is None, 0, False
        self._ending = threading.Event()
        self._listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
        self.port, self.control_port = (each.getsockname()[1] for each in self._listeners)
        self.device = f"driver=kraken,host=127.0.0.1,port={self.port}"
        self.device += f",control_port={self.control_port}"
        self._threads = [
            threading.Thread(target=self._accept, args=pair, daemon=True)
            for pair in zip(self._listeners, (self._stream, self._control))
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception):
        self._ending.set()
        for thread, listener in zip(self._threads, self._listeners):
            thread.join(10)
            listener.close()

    def _accept(self, listener, serve):
        listener.settimeout(0.02)
        while not self._ending.is_set():
            with suppress(TimeoutError):
                connection, _ = listener.accept()
                with connection, suppress(OSError):
                    serve(connection)
                return

    def _asked(self, connection, word):
        self.requests.append(connection.recv(1024))
        return self.requests[-1] == word

    def _steps(self):
        yield from [frame(JUNK)] * 2
        self._dropped_unseen = 8000
        if self._untuned:
            while self.frequency == FIRST_FREQUENCY:
                yield frame(JUNK, rf_center_freq=int(FIRST_FREQUENCY))
            yield from calibration()
        self._in_script = True
        yield from self._script

    def _stream(self, connection):
        if not self._asked(connection, b"streaming"):
            return
        index, seconds, began = -1, 0.0, time.monotonic()
        freed = [began, began]
        for step in self._steps():
            if step == STALL:
                self._ending.wait()
            if step in (STALL, CLOSE):
                return
            if isinstance(step, bytes):
                connection.sendall(step)
                continue
            fields = dict(step)
            samples, frames = fields.pop("samples"), fields.pop("skip") + 1
            index, seconds = index + frames, seconds + frames * samples.shape[1] / self.rate
            if self._live and self._in_script:
                if freed[0] > began + seconds:
                    self.dropped += 1
                    continue
                time.sleep(max(began + seconds - time.monotonic(), 0))
            unseen = self._dropped_unseen
            header = self.header(samples.shape, index + unseen, seconds + 0.437 * unseen, **fields)
            connection.sendall(header)
            connection.sendall(samples.tobytes())
            freed = [freed[1], time.monotonic()]
            if not self._asked(connection, b"IQDownload"):
                return

    def header(self, shape, index=0, seconds=0.0, **fields):
        usual = {
            "sync_word": 0x2BF7B95A,
            "hardware_id": b"kraken5",
            "active_ant_chs": shape[0],
            "rf_center_freq": self.frequency,
            "adc_sampling_freq": 2_400_000,
            "sampling_freq": self.rate,
            "cpi_length": shape[1],
            "time_stamp": 1_700_000_000_000 + round(1000 * seconds),
            "daq_block_index": 4 * index,
            "cpi_index": index,
            "data_type": 3,
            "sample_bit_depth": 32,
            "delay_sync_flag": 1,
            "iq_sync_flag": 1,
            "sync_state": 6,
            "header_version": 7,
        }
        return bytes(IqHeader(**usual | fields))

    def _control(self, connection):
        while message := connection.recv(128, socket.MSG_WAITALL):
            word = message[:4].decode()
            value = None
            if word == "FREQ":
                value = self.frequency = int.from_bytes(message[4:12], "little")
            elif word == "GAIN":
                value = np.frombuffer(message, "<u4", 5, 4).tolist()
            self.commands.append((word, value))
            if word == "EXIT":
                return
            if self._reply is not None:
                connection.sendall(self._reply + bytes(124))
