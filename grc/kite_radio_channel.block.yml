id: kite_radio_channel
label: Radio Channel
category: '[Kite]/Channels'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '1e6'
-   id: samples_per_symbol
    label: Samples/Symbol
    dtype: real
    default: '2'
    hide: part
-   id: signal_power
    label: Signal Power
    dtype: real
    default: '0.125'
    hide: part
-   id: esn0_db
    label: Es/N0 (dB)
    dtype: real
    default: '20'
-   id: profile
    label: Profile
    dtype: enum
    default: flat
    options: [awgn, flat, epa, eva, etu, epa5, eva5, eva70, etu70, etu300, hf-low-quiet,
        hf-low-moderate, hf-low-disturbed, hf-mid-quiet, hf-mid-moderate, hf-mid-disturbed,
        hf-mid-nvis, hf-high-quiet, hf-high-moderate, hf-high-disturbed, own]
    option_labels:
    - AWGN
    - Flat
    - 3GPP EPA
    - 3GPP EVA
    - 3GPP ETU
    - 3GPP EPA 5 Hz
    - 3GPP EVA 5 Hz
    - 3GPP EVA 70 Hz
    - 3GPP ETU 70 Hz
    - 3GPP ETU 300 Hz
    - HF low latitude quiet
    - HF low latitude moderate
    - HF low latitude disturbed
    - HF mid latitude quiet
    - HF mid latitude moderate
    - HF mid latitude disturbed
    - HF mid latitude NVIS
    - HF high latitude quiet
    - HF high latitude moderate
    - HF high latitude disturbed
    - Own paths
-   id: paths
    label: Paths (ns:dB)
    dtype: string
    default: 0:0/5000:-2
    hide: ${ 'none' if profile == 'own' else 'all' }
-   id: delay_scale
    label: Delay Scale
    dtype: real
    default: '1'
    hide: part
-   id: echo_db
    label: Echo (dB)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if echo_db is None else 'none' }
-   id: delay_s
    label: Path Delay (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if delay_s else 'part' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if doppler_hz else 'part' }
-   id: latency_s
    label: Latency (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if latency_s else 'part' }
-   id: offset_hz
    label: Carrier Offset (Hz)
    category: Radios
    dtype: real
    default: '0'
    hide: ${ 'none' if offset_hz else 'part' }
-   id: drift_hz_per_s
    label: Drift (Hz/s)
    category: Radios
    dtype: real
    default: '0'
    hide: ${ 'none' if drift_hz_per_s else 'part' }
-   id: clock_ppm
    label: Clock Offset (ppm)
    category: Radios
    dtype: real
    default: '0'
    hide: ${ 'none' if clock_ppm else 'part' }
-   id: inverted
    label: Swap I and Q
    category: Radios
    dtype: bool
    default: 'False'
    hide: ${ 'none' if inverted else 'part' }
-   id: tone_db
    label: Tone (dB)
    category: Interference
    dtype: raw
    default: 'None'
    hide: ${ 'part' if tone_db is None else 'none' }
-   id: tone_hz
    label: Tone Frequency (Hz)
    category: Interference
    dtype: raw
    default: 'None'
    hide: ${ 'all' if tone_db is None else 'part' }
-   id: pulse_db
    label: Pulses (dB)
    category: Interference
    dtype: raw
    default: 'None'
    hide: ${ 'part' if pulse_db is None else 'none' }
-   id: pulse_s
    label: Pulse Length (s)
    category: Interference
    dtype: real
    default: '0.002'
    hide: ${ 'all' if pulse_db is None else 'part' }
-   id: pulse_duty
    label: Pulse Duty
    category: Interference
    dtype: real
    default: '0.1'
    hide: ${ 'all' if pulse_db is None else 'part' }
-   id: outage_at_s
    label: Outage At (s)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'all' if not outage_s else 'part' }
-   id: outage_s
    label: Outage Length (s)
    category: Interference
    dtype: real
    default: '0'
    hide: ${ 'none' if outage_s else 'part' }
-   id: saturation_db
    label: Saturation (dB)
    category: Radios
    dtype: raw
    default: 'None'
    hide: ${ 'part' if saturation_db is None else 'none' }
-   id: image_rejection_db
    label: Image Rejection (dB)
    category: Radios
    dtype: raw
    default: 'None'
    hide: ${ 'part' if image_rejection_db is None else 'none' }
-   id: dc_db
    label: DC (dB)
    category: Radios
    dtype: raw
    default: 'None'
    hide: ${ 'part' if dc_db is None else 'none' }
-   id: linewidth_hz
    label: Linewidth (Hz)
    category: Radios
    dtype: real
    default: '0'
    hide: ${ 'none' if linewidth_hz else 'part' }
-   id: adc_bits
    label: ADC Bits
    category: Radios
    dtype: int
    default: '0'
    hide: ${ 'none' if adc_bits else 'part' }
-   id: gain_step_db
    label: Gain Step (dB)
    category: Radios
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_step_db else 'part' }
-   id: gain_steps_per_s
    label: Gain Steps/s
    category: Radios
    dtype: real
    default: '1'
    hide: ${ 'all' if not gain_step_db else 'part' }
-   id: drop_samples
    label: Drop (samples)
    category: Radios
    dtype: int
    default: '0'
    hide: ${ 'none' if drop_samples else 'part' }
-   id: drops_per_s
    label: Drops/s
    category: Radios
    dtype: real
    default: '1'
    hide: ${ 'all' if not drop_samples else 'part' }
-   id: gain_db
    label: Gain (dB)
    category: Radios
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_db else 'part' }
-   id: phase_deg
    label: Phase (degrees)
    category: Radios
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_deg else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '1'
    hide: part

inputs:
- { domain: stream, dtype: complex }

outputs:
- { domain: stream, dtype: complex }

asserts:
- ${ 100 <= sample_rate <= 1e9 }
- ${ 1 <= samples_per_symbol <= 1024 }
- ${ 1e-12 <= signal_power <= 1e12 }
- ${ -60 <= esn0_db <= 100 }
- ${ 0.001 <= delay_scale <= 1000 }
- ${ echo_db is None or -100 <= echo_db <= 0 }
- ${ 0 <= delay_s <= 1e8 / sample_rate }
- ${ 0 <= doppler_hz <= sample_rate / 200 }
- ${ 'AWGN does not fade; choose Flat' and (profile != 'awgn' or doppler_hz == 0) }
- ${ 0 <= latency_s <= min(10, 2**24 / sample_rate) }
- ${ abs(offset_hz) <= sample_rate / 2 }
- ${ abs(drift_hz_per_s) <= sample_rate }
- ${ abs(clock_ppm) <= 1000 }
- ${ tone_db is None or -100 <= tone_db <= 60 }
- ${ tone_hz is None or abs(tone_hz) <= sample_rate / 2 }
- ${ pulse_db is None or (-100 <= pulse_db <= 60 and 1 / sample_rate <= pulse_s <= 1000) }
- ${ 1e-6 <= pulse_duty <= 1 }
- ${ 0 <= outage_at_s <= 1e6 and 0 <= outage_s <= 1e6 }
- ${ saturation_db is None or -20 <= saturation_db <= 60 }
- ${ image_rejection_db is None or 6 <= image_rejection_db <= 120 }
- ${ dc_db is None or -100 <= dc_db <= 60 }
- ${ 0 <= linewidth_hz <= sample_rate / 100 }
- ${ 0 <= adc_bits <= 16 }
- ${ abs(gain_step_db) <= 60 and 0.001 <= gain_steps_per_s <= sample_rate / 10 }
- ${ 0 <= drop_samples <= 2**30 and 1e-6 <= drops_per_s <= sample_rate / 10 }
- ${ -120 <= gain_db <= 80 and abs(phase_deg) <= 360 }
- ${ 0 <= seed < 2**32 }

templates:
    imports: from gnuradio import kite
    make: |-
        kite.radio_channel(kite.channel_config(
            profile=${ paths if profile == 'own' else repr(str(profile)) },
            sample_rate=${sample_rate}, samples_per_symbol=${samples_per_symbol},
            signal_power=${signal_power}, esn0_db=${esn0_db}, delay_scale=${delay_scale},
            doppler_hz=${doppler_hz}, offset_hz=${offset_hz}, drift_hz_per_s=${drift_hz_per_s},
            clock_ppm=${clock_ppm}, inverted=${inverted}, tone_db=${tone_db},
            tone_hz=${tone_hz}, pulse_db=${pulse_db}, pulse_s=${pulse_s},
            pulse_duty=${pulse_duty}, outage_at_s=${outage_at_s}, outage_s=${outage_s},
            saturation_db=${saturation_db}, image_rejection_db=${image_rejection_db},
            dc_db=${dc_db}, linewidth_hz=${linewidth_hz}, adc_bits=${adc_bits},
            gain_step_db=${gain_step_db}, gain_steps_per_s=${gain_steps_per_s},
            drop_samples=${drop_samples}, drops_per_s=${drops_per_s}, seed=${seed},
            echo_db=${echo_db}, delay_s=${delay_s}, gain_db=${gain_db}, phase_deg=${phase_deg}))
        self.${id}.set_latency_s(${latency_s})
    callbacks:
    - set_esn0_db(${esn0_db})
    - set_profile(${ paths if profile == 'own' else repr(str(profile)) }, ${doppler_hz})
    - set_tone_db(${tone_db})
    - set_latency_s(${latency_s})

documentation: |-
    One direction between two radios: echoes, fading, noise, interference and the radios'
    faults, repeatable from the seed. Give each direction its own seed. No tags pass. Time moves on
    only as samples pass, so turn on the sender's Idle Fill.
    Es/N0, Paths, Doppler, Tone and Latency can change while running. A change of Paths, Doppler
    or Tone starts the fading again from the seed.

    Sample Rate: 100 to 1e9. Samples/Symbol: 1 to 1024. Seed: 0 to 2^32 - 1.
    Es/N0: -60 to 100 dB, the mean over any fading, for a signal of this power at this many
    samples per symbol. A Kite burst has power 0.125. Other levels are relative to that power,
    and None leaves one out.
    Profile: 3GPP TS 36.101's EPA, EVA and ETU, or ITU-R F.1487's HF channels.
    Paths: up to 64, as NS:DB/NS:DB/..., each up to a million samples late. The powers are scaled
    to add up to 1. A path given as NS:DB:DEGREES has that phase and does not fade.
    Delay Scale: 0.001 to 1000; multiplies the delays.
    Echo: -100 to 0 dB; a copy of each path, 1.5 symbols later.
    Path Delay: added to every path; up to 1e8 samples, with any fraction of one.
    Doppler: up to 1/200 of the sample rate; for HF, the frequency spread. 0 takes the profile's
    own, and without one the paths stand still.
    Latency: delays the whole signal, by up to 10 s or 2^24 samples.
    Tone, Pulses: -100 to 60 dB. Without a frequency the tone is at 0.22 of the symbol rate.
    Pulse Length: one sample to 1000 s. Pulse Duty: 1e-6 to 1.
    Outage At, Outage Length: up to 1e6 s.
    Carrier Offset, Tone Frequency: up to half the sample rate.
    Drift: up to the sample rate per second. Clock Offset: up to 1000 ppm.
    Saturation: -20 to 60 dB from the signal's power to the amplifier's limit.
    Image Rejection: 6 to 120 dB, in each radio. DC: -100 to 60 dB.
    Linewidth: phase noise, up to 1/100 of the sample rate.
    ADC Bits: up to 16, with full scale 15 dB over the signal; 0 for no converter.
    Gain Step, Drop: up to 60 dB and 2^30 samples, at random times, on average at most
    once in 10 samples.
    Gain, Phase: of all that is received; -120 to 80 dB, and up to 360 degrees.

    Delays between samples and clock offsets are good to -60 dB within 0.33 of the sample rate,
    and add 8 samples of delay.

file_format: 1
