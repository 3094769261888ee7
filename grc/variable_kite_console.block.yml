id: variable_kite_console
label: Kite Console
category: '[Kite]/Settings'
flags: [python]

parameters: []

value: ${ 'console' }

templates:
    imports: from gnuradio import kite
    var_make: self.${id} = ${id} = kite.console(self)

documentation: |-
    Makes the flowgraph behave as the gr_kite command does. It needs no connections, and
    Generate Options set to No GUI.

    It shows the progress and the status line of the flowgraph's Kite File Sender, File
    Receiver or Tunnel, prints their results, and exits when they have ended: with 0 when done,
    1 if the link failed, 2 for bad input, and 130 on Ctrl-C or another signal. A failure is
    one line that names its cause. GNU Radio's log keeps only its errors, unless
    GR_CONF_LOG_LOG_LEVEL is set.

file_format: 1
