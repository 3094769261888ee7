# SPDX-License-Identifier: GPL-3.0-or-later
import os
import resource
import signal
import subprocess

from gnuradio import gr_unittest, kite
from gnuradio.kite import _internal

from qa_support import GR_KITE, TestCase, peak_memory_kib, random_bytes


class qa_link_command(TestCase):
    def send(self, data, *arguments):
        result = self.result("link", self.file("in", data), "-o", "out", *arguments)
        self.assertTrue((self.folder / "out").read_bytes() == data)
        return result

    def assert_only_input_is_left(self):
        self.assertEqual(os.listdir(self.folder), ["in"])

    def test_small_files(self):
        for size in (0, 1):
            self.assertEqual(self.send(random_bytes(size), "--esn0", "-5")["bytes"], size)

    def test_memory_does_not_grow_with_the_file(self):
        peaks = []
        for size in (2_000_000, 30_000_000):
            data = random_bytes(size)
            process = self.spawn(GR_KITE, "link", self.file("in", data), "-o", "out", "--esn0", 20)
            peaks.append(peak_memory_kib(process))
            self.assertEqual(process.returncode, 0)
            self.assertTrue((self.folder / "out").read_bytes() == data)
        self.assertLess(peaks[1] - peaks[0], 20_000)  # KiB; the window varies with load

    def test_near_capacity_in_few_transmissions(self):
        for esn0 in (-5, 3, 12):
            result = self.send(bytes(300_000), "--esn0", esn0)  # zeros must do as well as any
            self.assertGreater(result["spectral_efficiency"], 0.83 * result["capacity"])
            self.assertLess(result["spectral_efficiency"], result["capacity"])
            self.assertLess(result["transmissions_per_frame"], 2)

    def test_extremes_with_losses_count_every_symbol(self):
        for esn0, most in ((-10, 0.125), (40, 9)):
            result = self.send(
                random_bytes(200_000), "--esn0", esn0, "--burst-loss", 0.2, "--feedback-loss", 0.2
            )
            self.assertLess(result["spectral_efficiency"], 0.88 * most)

    def test_both_phys_take_a_long_path_and_a_key_needs_bursts(self):
        for phy in ("symbols", "burst"):
            flags = ("--phy", phy, "--esn0", 15, "--feedback-delay", 0.25, "--timeout", 0)
            result = self.send(random_bytes(300_000), *flags)
            self.assertGreater(result["spectral_efficiency"], 0.65 * result["capacity"])
        _internal.create_key_file(str(self.folder / "key"))
        self.send(b"secret", "--phy", "burst", "--key", "key")
        self.assert_fails(2, "--key needs --phy burst", "link", "in", "-o", "out", "--key", "key")

    def test_a_long_path_costs_little_speed_or_efficiency(self):
        """On a clock that gives each batch 10 ms."""
        data, steps, efficiency = random_bytes(4_000_000), [], []
        for delay_s in (0, 0.1):
            link, got = _internal.symbol_link(kite.link_config(), 15, 0, 0, delay_s, 1), []
            link.offer(data)
            while not link.idle():
                got.append(link.step(0.01 * len(got)))
            self.assertTrue(b"".join(got) == data)
            steps.append(len(got))
            efficiency.append(8 * len(data) / link.stats()["encoder.symbols"])
        self.assertLess(steps[1], 1.2 * steps[0])
        self.assertGreater(min(efficiency), 4.4)

    def test_giving_up_leaves_no_file(self):
        source = self.file("in", random_bytes(100_000))
        self.assert_fails(1, "gave up", "link", source, "-o", "out", "--esn0", -30)
        self.assert_fails(
            1, "no report", "link", source, "-o", "out", "--feedback-loss", 1, "--timeout", 0.5
        )
        self.assert_fails(
            1, "frames were lost", "link", source, "-o", "out", "--policy", "one-way", "--esn0", -3
        )
        self.assert_only_input_is_left()

    def test_a_failure_keeps_the_old_output(self):
        old = self.file("out", "precious")
        self.assert_fails(1, "gave up", "link", self.file("in", "new"), "-o", old, "--esn0", -30)
        self.assertEqual(old.read_text(), "precious")

    def test_pipes(self):
        data = random_bytes(300_000)
        process = self.spawn(GR_KITE, "link", "-", "-o", "-", stdin=subprocess.PIPE)
        out, err = process.communicate(data, timeout=100)
        self.assertTrue(out == data and process.returncode == 0)
        self.assertIn(b"verified identical", err)

    def test_bad_files_and_usage(self):
        source = self.file("in", "data")
        self.assert_fails(2, "cannot read absent: No such file", "link", "absent", "-o", "out")
        self.assert_fails(2, "Is a directory", "link", ".", "-o", "out")
        self.assert_fails(2, "cannot write no/out", "link", source, "-o", "no/out")
        self.assert_fails(2, "Is a directory", "link", source, "-o", ".")
        self.assert_fails(2, "from -60 to 100", "link", source, "-o", "out", "--esn0", "nan")
        self.assert_fails(2, "from 64 to 131072", "link", source, "-o", "out", "-k", 10)
        self.assert_fails(2, "from 0 to 1", "link", source, "-o", "out", "--burst-loss", 1.5)
        self.assert_fails(2, "required", "link", source)
        self.assert_only_input_is_left()

    def test_no_room_for_the_output(self):
        source = self.file("in", random_bytes(3_000_000))
        self.assert_fails(1, "/dev/full: No space left", "link", source, "-o", "/dev/full")
        self.assert_fails(
            1,
            "out: File too large",
            "link",
            source,
            "-o",
            "out",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000,) * 2),
        )
        self.assert_only_input_is_left()

    def test_closed_pipe(self):
        process = self.spawn(GR_KITE, "link", self.file("in", random_bytes(2_000_000)), "-o", "-")
        process.stdout.read(10)
        process.stdout.close()
        self.assertEqual(process.wait(100), 1)
        self.assert_one_line(process.stderr.read().decode(), "pipe was closed")

    def test_ctrl_c(self):
        process = self.spawn(
            GR_KITE, "link", self.file("in", random_bytes(5_000_000)), "-o", "out", "--esn0", -10
        )
        self.until(lambda: any(path.stat().st_size for path in self.folder.glob(".*.part")))
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(100), 130)
        self.assert_one_line(process.stderr.read().decode(), "interrupted")
        self.assert_only_input_is_left()


if __name__ == "__main__":
    gr_unittest.main()
