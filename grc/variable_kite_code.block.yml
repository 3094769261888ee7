id: variable_kite_code
label: Kite Code
category: '[Kite]/Settings'
flags: [show_id, python]

parameters:
-   id: family
    label: Family
    dtype: enum
    default: lifted
    options: [lifted, short, improved, original]
-   id: k
    label: Data Bits (k)
    dtype: int
    default: '8192'
-   id: seed
    label: Seed
    dtype: int
    default: '1'
    hide: part
-   id: q
    label: q-Sequence
    dtype: raw
    default: "'formula'"
    hide: ${ 'all' if family in ('lifted', 'short') else 'part' }
-   id: design
    label: Design File
    dtype: file_open
    default: ''
    hide: ${ 'none' if design else 'part' }
-   id: max_length
    label: Mother Length
    dtype: int
    default: '0'
    hide: ${ 'part' if family == 'original' else 'all' }

value: ${ kite.code(str(family), k, seed, q='formula' if family in ('lifted', 'short') else q, design=design, max_length=max_length if family == 'original' else 0) }

asserts:
- ${ 64 <= k <= 131072 }
- ${ 0 <= seed < 2**32 }

templates:
    imports: from gnuradio import kite
    var_make: |-
        self.${id} = ${id} = kite.code('${family}', ${k}, ${seed}, design=${design}\
        % if family not in ('lifted', 'short'):
        , q=${q}\
        % endif
        % if family == 'original':
        , max_length=${max_length}\
        % endif
        )

documentation: |-
    A rate-compatible LDPC code, for a Kite Link or a Kite FEC definition.

    Family: lifted is quasi-cyclic, and has the lowest error rate and the fastest decoder.
    short is like it, but designed for each of 24 short sizes: 128, 160, 192, 224, 256, ... 7168.
    improved and original are the Kite codes of the paper.
    Code rates run from 0.05 to 0.92 for lifted and short, and from 0.05 to 1 for the others.
    Data Bits: 64 to 131072. Longer frames come closer to capacity.
    Seed: 0 to 2^32 - 1. With the family and k, it names the code on every machine.
    q-Sequence: 'formula', 'table' (k = 1890 or 3780), or 19 densities, q_19 first.
    Design File: a result of `gr_kite design`; empty for the built-in design.
    Mother Length: lets original go below rate 0.05. From 20 to 100 times k; 0 for 20 times.

file_format: 1
