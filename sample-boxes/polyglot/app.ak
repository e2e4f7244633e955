# Which pages do people visit, and which of them fail? Reads a web server's log.
#
#     ak-host build sample-boxes/polyglot
#     ak-host run sample-boxes/polyglot/app.ak --in sample-boxes/polyglot/input.log

net main (log | routes)
connect
     <log|parse_line           # C: a line to its fields
  .. locate                    # Go: a URL to its route, for outside addresses only
  .. robots|_2=robot>          # JavaScript, with a package from npm
  .. <robot|~|>
  .. tally_one .. tally_all    # Rust: totals by route, on all cores
  .. report|routes>            # Python, with a package from PyPI
end
