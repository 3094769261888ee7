id: kite_radio
label: Kite Radio
category: '[Kite]'
flags: [python, throttle]

parameters:
-   id: spec
    label: Radio
    dtype: string
    default: zmq:5601,5602
-   id: direction
    label: Direction
    dtype: enum
    default: both
    options: [both, mainly-tx, mainly-rx, tx, rx]
    option_labels: [Both ways, Send with feedback, Receive with feedback, Send only, Receive only]
-   id: sample_rate
    label: Sample Rate
    dtype: raw
    default: None
    hide: ${ 'none' if sample_rate else 'part' }
-   id: freq
    label: Frequency
    dtype: raw
    default: None
    hide: ${ 'none' if freq else 'part' }
-   id: tx_freq
    label: TX Frequency
    dtype: raw
    default: None
    hide: ${ 'all' if direction == 'rx' else 'none' if tx_freq else 'part' }
-   id: rx_freq
    label: RX Frequency
    dtype: raw
    default: None
    hide: ${ 'all' if direction == 'tx' else 'none' if rx_freq else 'part' }
- { id: tx_gain, label: TX Gain (dB), dtype: raw, default: None, hide: part }
- { id: rx_gain, label: RX Gain (dB), dtype: raw, default: None, hide: part }
-   id: one_way
    label: One Way
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if str(direction).startswith('mainly') else 'all' }

- { id: samples_per_symbol, label: Samples/Symbol, dtype: raw, default: None, hide: part, category: Device }
- { id: tx_antenna, label: TX Antenna, dtype: string, default: '', hide: part, category: Device }
- { id: rx_antenna, label: RX Antenna, dtype: string, default: '', hide: part, category: Device }
- { id: ppm, label: Crystal Error (ppm), dtype: raw, default: None, hide: part, category: Device }
- { id: device_rate, label: Device Rate, dtype: raw, default: None, hide: part, category: Device }
- { id: lo_offset, label: LO Offset, dtype: raw, default: None, hide: part, category: Device }
-   id: burst_mode
    label: Burst Mode
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
    category: Device
- { id: tx_radio, label: TX Radio, dtype: string, default: '', hide: part, category: Device }
- { id: rx_radio, label: RX Radio, dtype: string, default: '', hide: part, category: Device }
- { id: tx_ppm, label: TX Crystal Error, dtype: raw, default: None, hide: part, category: Device }
- { id: rx_ppm, label: RX Crystal Error, dtype: raw, default: None, hide: part, category: Device }

- { id: band, label: Band (Hz), dtype: string, default: '', hide: part, category: Sound }
-   id: full_duplex
    label: Full Duplex
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
    category: Sound
- { id: ptt, label: Push to Talk, dtype: string, default: '', hide: part, category: Sound }
- { id: tx_delay, label: TX Delay (s), dtype: raw, default: None, hide: part, category: Sound }
- { id: tx_limit, label: TX Limit (s), dtype: raw, default: None, hide: part, category: Sound }
- { id: callsign, label: Call Sign, dtype: string, default: '', hide: part, category: Sound }

- { id: record, label: Record To, dtype: file_save, default: '', hide: part, category: Recordings }
- { id: sample_format, label: Format, dtype: string, default: '', hide: part, category: Recordings }
- { id: recording_rate, label: Recording's Rate, dtype: raw, default: None, hide: part, category: Recordings }
- { id: recording_freq, label: Recording's Centre, dtype: raw, default: None, hide: part, category: Recordings }
- { id: recording_channel, label: Channel, dtype: int, default: '0', hide: part, category: Recordings }

-   id: esn0_db
    label: Es/N0 (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if esn0_db in (None, '') else 'none' }
    category: Added Noise
- { id: dwell_s, label: Dwell (s), dtype: raw, default: None, hide: part, category: Added Noise }

inputs:
-   label: tx
    domain: stream
    dtype: complex
    hide: ${ direction == 'rx' }

outputs:
-   label: rx
    domain: stream
    dtype: complex
    hide: ${ direction == 'tx' }
- { id: health, domain: message, optional: true }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.radio(
            ${spec}, ${sample_rate}, direction='${direction}',
            % if str(direction).startswith('mainly'):
            one_way=${one_way},
            % endif
            samples_per_symbol=${samples_per_symbol},
            freq=${freq}, tx_freq=${tx_freq}, rx_freq=${rx_freq},
            tx_gain=${tx_gain}, rx_gain=${rx_gain},
            tx_antenna=${tx_antenna}, rx_antenna=${rx_antenna},
            tx_radio=${tx_radio}, rx_radio=${rx_radio},
            ppm=${ppm}, tx_ppm=${tx_ppm}, rx_ppm=${rx_ppm},
            device_rate=${device_rate}, lo_offset=${lo_offset}, burst_mode=${burst_mode},
            esn0_db=${esn0_db}, dwell_s=${dwell_s}, record=${record}, format=${sample_format},
            recording_rate=${recording_rate}, recording_freq=${recording_freq},
            recording_channel=${recording_channel},
            band=${band}, full_duplex=${full_duplex}, ptt=${ptt},
            tx_delay=${tx_delay}, tx_limit=${tx_limit}, callsign=${callsign})

documentation: |-
    Any radio that gr_kite takes, opened, tuned, checked and resampled as the command does it.
    Wire it to the iq ports of a Kite Transceiver, Transmitter or Receiver, which then takes
    its timing from it.

    Radio: uhd, uhd:ARGS, soapy:driver=NAME, pluto, pluto:URI, audio, audio:DEVICE,
    zmq:SEND,LISTEN, or the name of a recording.
    `gr_kite probe` lists the radios that are plugged in.
    Direction: which ports it has. With feedback, a recording or One Way leaves the second
    direction unused, so that one flowgraph serves for every radio.
    Sample Rate: the modem's, and the same at both ends; None for 1M, or a recording's own.
    Frequency: one for half duplex or one way. For full duplex give TX and RX Frequency.
    Nothing is sent until you choose one; choose one that you may use.
    Gains: on the device's scale. None is well below full power, and mid-range to receive.
    TX Radio, RX Radio: another radio for one direction.
    Band: of a sound card, as LOW:HIGH; 300:2700 unless given. It sets the sample rate,
    and TX Gain is the peak in dBFS.
    Push to Talk: rigctld or rigctld:HOST:PORT; empty for VOX.
    Record To: saves what the radio hears, by default as SigMF.
    Es/N0: adds noise, over ZeroMQ and on recordings. A list is stepped through, Dwell seconds
    each, 10 unless given.

    The other fields are the flags of the same names; see radios.md, sound.md and recordings.md.
    health: overflows, underflows, errors and the input level, once a second.
    When the tx input ends, so does the rx output. If the radio fails, both end and it says why.

file_format: 1
