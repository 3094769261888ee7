# SPDX-License-Identifier: GPL-3.0-or-later
"""A private PulseAudio in place of sound cards, and Hamlib's dummy rig."""

import contextlib
import fcntl
import os
import select
import socket
import subprocess
import threading
import time

import numpy as np

RATE = 48000
CABLES = ("ab", "ba")


class Studio:
    """The ALSA devices `a` and `b` are joined by two cables, and `default` hears itself.

    `stereo` is `a`, but takes only two channels. What `rig` plays goes to a pipe, and it hears
    what is played to `b`. Programs find them through `environment`.
    """

    def __init__(self, folder):
        self.pipe = folder / "rig"
        os.mkfifo(self.pipe)
        self.rig_output = os.open(self.pipe, os.O_RDWR | os.O_NONBLOCK)
        fcntl.fcntl(self.rig_output, fcntl.F_SETPIPE_SZ, 4096)
        form = f"format=s16le rate={RATE}"
        modules = [
            *(f"null-sink sink_name={one} {form} channels=1 norewinds=1" for one in CABLES),
            f"pipe-sink sink_name=rig file={self.pipe} {form} channels=1",
            f"native-protocol-unix socket={folder}/socket auth-anonymous=1",
        ]
        ends = {"a": CABLES, "b": CABLES[::-1], "default": ("ab", "ab"), "rig": ("rig", "ba")}
        lines = [
            f"pcm.{name} {{ type asym; playback.pcm {{ type pulse; device {plays} }}; "
            f'capture.pcm {{ type pulse; device "{hears}.monitor" }}; '
            f'hint {{ show on; description "End {name}" }} }}'
            for name, (plays, hears) in ends.items()
        ]
        lines.append(
            "pcm.stereo { type multi; slaves.a { pcm { type mmap_emul; slave.pcm a }; channels 2 };"
            " bindings.0 { slave a; channel 0 }; bindings.1 { slave a; channel 1 } }"
        )
        # In place of the system's, so that no real card can be opened.
        (folder / "asound.conf").write_text("defaults.namehint.showall off\n" + "\n".join(lines))
        self.environment = {
            **os.environ,
            "ALSA_CONFIG_PATH": str(folder / "asound.conf"),
            "PULSE_SERVER": f"unix:{folder}/socket",
            "PULSE_COOKIE": str(folder / "cookie"),
            "XDG_RUNTIME_DIR": str(folder),
        }
        self.server = subprocess.Popen(
            ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no"]
            + [f"--load=module-{one}" for one in modules],
            env={**self.environment, "HOME": str(folder), "DBUS_SESSION_BUS_ADDRESS": "disabled:"},
            stderr=subprocess.DEVNULL,
        )
        while not (folder / "socket").exists():
            if self.server.poll() is not None:
                raise RuntimeError("pulseaudio did not start")
            time.sleep(0.01)

    def close(self):
        self.server.kill()
        self.server.wait()
        os.close(self.rig_output)


class DummyRig:
    """A rigctld, and a transmitter that takes the sound of the device `rig` as it is due."""

    STEP = RATE // 100

    def __init__(self, studio, port, ptt_type="RIG"):
        self.ptt = f"rigctld:127.0.0.1:{port}"
        words = ["rigctld", "-m", "1", "-P", ptt_type, "-T", "127.0.0.1", "-t", str(port)]
        self.daemon = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self._asking, self._socket = threading.Lock(), None
        while not self._socket:
            if self.daemon.poll() is not None:
                raise RuntimeError("rigctld did not start")
            with contextlib.suppress(ConnectionRefusedError):
                self._socket = socket.create_connection(("127.0.0.1", port))
            time.sleep(0.01)
        self.steps = []  # whether the key was down, and the samples that left then
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._transmit, args=[studio.rig_output])
        self._thread.start()

    def is_keyed(self):
        with self._asking, contextlib.suppress(OSError):
            self._socket.sendall(b"t\n")
            return self._socket.recv(80) == b"1\n"
        return False

    def _transmit(self, pipe):
        while not self._closing.wait(self.STEP / RATE):
            if select.select([pipe], [], [], 0)[0]:
                keyed = self.is_keyed()
                self.steps.append((keyed, np.frombuffer(os.read(pipe, 2 * self.STEP), "<i2")))

    def sound(self, keyed):
        """The samples that left while the key was down, or else up."""
        parts = [samples for down, samples in list(self.steps) if down == keyed]
        return np.concatenate([[], *parts]) / 32768

    def close(self):
        self._closing.set()
        self._thread.join()
        self._socket.close()
        self.daemon.kill()
        self.daemon.wait()
