// Internal to the entirematch commands: makes their Python modules importable.
program entirematch_setup
    version 16
    capture python: import sys
    if _rc {
        display as error "entirematch needs Python 3.8 or later, and Stata could not start Python."
        display as error "Install it, find it with python search, and choose it with python set exec."
        exit 7100
    }
    capture python: assert sys.version_info >= (3, 8)
    if _rc {
        display as error "entirematch needs Python 3.8 or later; python query shows which Stata uses."
        display as error "Restart Stata, and choose another with python set exec."
        exit 7100
    }
    capture findfile entirematch_commands.py
    if _rc {
        display as error "entirematch_commands.py is not on the adopath. Install entirematch again."
        exit 601
    }
    // Python does not always search plus/py. The path travels as a macro, never as code.
    local module `"`r(fn)'"'
    python: import os, sfi
    python: folder = os.path.dirname(os.path.abspath(os.path.expanduser(sfi.Macro.getLocal("module"))))
    python: sys.path[:0] = [] if folder in sys.path else [folder]
end
