# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite Radio. Nothing here touches a sample: that is left to lib/radio and GNU Radio's blocks.

block       the public block
settings    its arguments, checked
kinds       the table of what a spec can name; each kind has a file, and is a kind.Kind
tuned       what the kinds with a tuner share
tuning      chooses their settings, applies them and reads them back, through a Tuner
models      what is known of each radio beyond what its driver says
conversion  between the link's samples and the device's
health      notices when samples stop
missing     says what to install when a radio does not open
probing     the tests of `gr_kite probe`; surveying has those of `gr_kite survey`
guard       tuning's checks, for flowgraphs with GNU Radio's own radio blocks
"""
