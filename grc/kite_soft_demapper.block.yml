id: kite_soft_demapper
label: Soft QAM Demapper
category: '[Kite]/Parts'
flags: [python]

parameters:
-   id: modulation
    label: Modulation
    dtype: string  # a list that can be typed into, so it need not hold every modulation
    default: auto
    options: [auto, bpsk, qpsk, 8psk, 16qam, 32qam, 64qam, 128qam, 256qam, 1024qam, object]
-   id: constellation
    label: Constellation
    dtype: raw
    default: None
    hide: ${ 'none' if modulation == 'object' else 'all' }
-   id: noise_power
    label: Noise Power
    dtype: real
    default: '0'
    hide: ${ 'none' if noise_power else 'part' }
-   id: max_log
    label: Max-Log
    dtype: bool
    default: 'False'
    hide: part

inputs:
- { label: symbols, domain: stream, dtype: complex }

outputs:
- { label: llrs, domain: stream, dtype: float }

asserts:
- ${ modulation in ['auto', 'object', *kite.modem.names()] }
- ${ 0 <= noise_power <= 1e12 }
- ${ 'Give the id of a Constellation Object' and (modulation != 'object' or constellation is not None) }

templates:
    imports: from gnuradio import kite
    make: kite.soft_demapper(${ constellation if modulation() == 'object' else modulation }, ${noise_power}, ${max_log})
    callbacks:
    - set_noise_power(${noise_power})

documentation: |-
    Turns symbols into LLRs, ln P(1)/P(0), MSB first.

    Modulation: in a link leave it at auto, which demaps each burst as its tag says.
    Any name from kite.modem.names() demaps a plain stream; object takes the id of a
    Constellation Object of 2, 4, 8, ... or 1024 points.
    Noise Power: that of one complex symbol, up to 1e12; 0 has it estimated, and
    the gain too. With any other value the symbols must come at unit gain.
    Max-Log: the max-log approximation, which is a little faster and a little less accurate.

file_format: 1
