# Made from lib/settings/table.cc by `cmake --build build --target generate`.
id: variable_kite_link
label: Kite Link
category: '[Kite]/Settings'
flags:
- show_id
- python
parameters:
- id: code
  label: Code
  dtype: raw
  default: None
- id: modulation
  label: Modulation
  dtype: enum
  default: auto
  options:
  - auto
  - bpsk
  - qpsk
  - 8psk
  - 16qam
  - 32qam
  - 64qam
  - 128qam
  - 256qam
  - 1024qam
  hide: none
- id: policy
  label: Policy
  dtype: enum
  default: adaptive
  options:
  - adaptive
  - fixed
  - chase
  - one-way
  hide: none
- id: rate
  label: First Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if policy in ['fixed', 'chase', 'one-way'] else 'all' }
- id: step
  label: Step
  dtype: real
  default: '0.05'
  hide: ${ 'none' if policy in ['fixed'] else 'all' }
- id: passes
  label: Passes
  dtype: int
  default: '1'
  hide: ${ 'none' if policy in ['one-way'] else 'all' }
- id: window
  label: Window (frames)
  category: Limits
  dtype: int
  default: '0'
  hide: part
- id: give_up_after
  label: Give Up After
  category: Limits
  dtype: real
  default: '4'
  hide: part
- id: timeout_s
  label: Timeout (s)
  category: Limits
  dtype: real
  default: '10'
  hide: part
- id: queue_bytes
  label: PDU Queue (bytes)
  category: Limits
  dtype: int
  default: '1048576'
  hide: part
- id: decoder
  label: Decoder
  category: Decoder
  dtype: enum
  default: fast
  options:
  - fast
  - exact
  hide: part
- id: iterations
  label: Iterations
  category: Decoder
  dtype: int
  default: '50'
  hide: part
- id: threads
  label: Threads
  category: Decoder
  dtype: int
  default: '0'
  hide: part
- id: air_format
  label: Air Format
  dtype: enum
  default: '0'
  options:
  - '0'
  - '1'
  - '2'
  - '3'
  hide: part
- id: waveform
  label: Waveform
  dtype: enum
  default: ofdm
  options:
  - ofdm
  - single-carrier
  hide: ${ 'part' if air_format in ['2', '3', '0'] else 'all' }
- id: link_name
  label: Link Name
  dtype: string
  default: ''
  hide: ${ ('none' if link_name else 'part') }
- id: key_file
  label: Key File
  dtype: file_open
  default: ''
  hide: ${ ('none' if key_file else 'part') }
- id: encrypt
  label: Encrypt
  dtype: enum
  default: 'True'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: part
- id: queue_s
  label: PDU Queue (s)
  category: Limits
  dtype: real
  default: '0'
  hide: part
- id: looped
  label: Loop
  dtype: enum
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
  hide: ${ 'part' if policy in ['one-way'] and air_format in ['2', '3', '0'] else 'all' }
- id: shape
  label: Burst Shape
  dtype: enum
  default: auto
  options:
  - auto
  - robust
  - light
  hide: ${ 'part' if policy in ['one-way'] and air_format in ['2', '3', '0'] and waveform in ['ofdm'] else 'all' }
value: ${ kite.link_config(code, modulation=str(modulation), policy=str(policy), rate=rate, step=step, passes=passes, window=window, give_up_after=give_up_after, timeout_s=timeout_s, queue_bytes=queue_bytes, decoder=str(decoder), iterations=iterations, threads=threads, air_format=int(air_format), waveform=str(waveform), name=link_name, key_file=key_file, encrypt=encrypt == 'True', queue_s=queue_s, loop=looped == 'True' if policy in ['one-way'] and air_format in ['2', '3', '0'] else False, shape=str(shape) if policy in ['one-way'] and air_format in ['2', '3', '0'] and waveform in ['ofdm'] else 'auto') }
templates:
  imports: from gnuradio import kite
  var_make: |-
    self.${id} = ${id} = kite.link_config(
        ${code},
        modulation=${repr(str(modulation))},
        policy=${repr(str(policy))},
        rate=${rate},
        step=${step},
        passes=${passes},
        window=${window},
        give_up_after=${give_up_after},
        timeout_s=${timeout_s},
        queue_bytes=${queue_bytes},
        decoder=${repr(str(decoder))},
        iterations=${iterations},
        threads=${threads},
        air_format=${air_format},
        waveform=${repr(str(waveform))},
        name=${link_name},
        key_file=${key_file},
        encrypt=${encrypt},
        queue_s=${queue_s},
        loop=${looped if policy in ['one-way'] and air_format in ['2', '3', '0'] else 'False'},
        shape=${repr(str(shape)) if policy in ['one-way'] and air_format in ['2', '3', '0'] and waveform in ['ofdm'] else "'auto'"},
    )
    % if not str(key_file).startswith((chr(34), chr(39))):
    if not ${id}.key_file:
        __import__('warnings').warn(
            'the Key File of ${id} is empty, so nothing is encrypted or authenticated')
    % endif
documentation: |-
  The settings of one link. Give both ends the same one.

  Code: the id of a Kite Code; None for the default.
  Modulation: the modulation; auto follows the receiver's reports.
  Policy: what follows a NACK. adaptive: as much parity as the receiver lacks; fixed: one step
    more, as in the paper; chase: the same bits again; one-way: there is no feedback.
  First Rate: with policy fixed, chase or one-way: the code rate of a frame's first
    transmission, within the code's own range [0.01 to 1; 0: 0.9 for the fixed policy,
    otherwise 0.5].
  Step: with policy fixed: each retransmission adds this share of the bits sent so far [0.001
    to 1].
  Passes: with policy one-way: how many times each frame is sent [1 to 16; 0: for ever, in a
    loop only].
  Window (frames): the most frames in flight; air format 1 allows only 255 [1 to 16384; 0: as
    many as the rate and the round trip call for].
  Give Up After: a frame is given up once the bits received for it are this many times the
    length of the mother code [0.05 to 64].
  Timeout (s): the least time without progress, in seconds, before frames are given up; a slow
    link gets several of its round trips if that is longer; 0: never [0 to 86400].
  PDU Queue (bytes): PDUs are refused once this many bytes are waiting to be sent [65536 to
    1073741824].
  Decoder: fast: layered, in 8 bits; exact: sum-product, in floating point.
  Iterations: the most decoder iterations in one attempt [1 to 1000].
  Threads: decoder threads [1 to 64; 0: one per core, at most 4].
  Air Format: the format to send. 0 starts in 2, and moves to 3, with short frames and
    streams, once the receiver has shown that it reads it. Version 1.0 needs 1, which has no
    link names or keys.
  Waveform: with air format 2, 3 or 0: the waveform to send; a receiver reads both.
  Link Name: the link's name, of up to 64 bytes; bursts of any other name are ignored.
  Key File: a file from `gr_kite key`, with which the Transmitter, Receiver and Transceiver
    encrypt and authenticate; k must be 256 or more.
  Encrypt: without encryption a key only authenticates, as amateur bands require.
  PDU Queue (s): PDUs are refused once those waiting would take this many seconds to send; 0:
    no such limit. With a limit the link sends shorter bursts and draws fewer NACKs, which
    costs a few per cent of its rate [0 to 3600].
  Loop: with policy one-way and air format 2, 3 or 0: keep every PDU, up to 64 MiB in all, and
    send them round and round with new parity. A receiver needs no setting and may start at
    any time; it delivers each PDU once, in any order.
  Burst Shape: with policy one-way, air format 2, 3 or 0 and waveform ofdm: OFDM's guard and
    pilots where no receiver can advise them. robust allows for long echoes and fast fading;
    light carries a fifth more; auto is robust, but light for a loop in BPSK or QPSK.
file_format: 1
