"""Just enough of an MQTT 3 broker, on loopback, to misbehave over one numbered row."""

import socketserver
import threading


class FaultyBroker(socketserver.TCPServer):
    """It omits the first receipt for the row `mute`, and hangs up on the row `forbidden`."""

    def __init__(self, mute=None, forbidden=None):
        super().__init__(("127.0.0.1", 0), _Session)
        self.mute, self.forbidden, self.rows, self.logins = mute, forbidden, [], 0
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}/lab"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Session(socketserver.StreamRequestHandler):
    def handle(self):
        broker = self.server
        while head := self.rfile.read(1):
            body = self.rfile.read(self._length())
            if head[0] >> 4 == 1:
                broker.logins += 1
                self.wfile.write(b"\x20\x02\0\0")
            elif head[0] >> 4 == 3:
                end = 2 + int.from_bytes(body[:2], "big")
                row = int(body[end + 2 :]) if body[:end].endswith(b"/packets") else "other"
                if row == broker.forbidden:
                    self.connection.shutdown(1)  # A reset could overtake the earlier receipts.
                    self.rfile.read()
                    return
                broker.rows += [] if row == "other" else [row]
                if row == broker.mute:
                    broker.mute = None
                else:
                    self.wfile.write(b"\x40\x02" + body[end : end + 2])

    def _length(self):
        byte = self.rfile.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self._length()
