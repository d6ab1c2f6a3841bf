"""Running scripts: drivers that start engines, supervised worker processes, and parsing of the output.

The names exported here are the public interface for writing a backend; see docs/backends.md.
"""

from afim.codegen.backend import Backend, Engine, Method, Syntax, require_package
from afim.codegen.installations import named_program
from afim.codegen.short_syntax import ShortSyntax
from afim.engines.drivers import CommandDriver, DialogueDriver, Driver, PythonDriver
from afim.engines.programs import Program, find_program, install_hint

__all__ = [
    "Backend",
    "CommandDriver",
    "DialogueDriver",
    "Driver",
    "Engine",
    "Method",
    "Program",
    "PythonDriver",
    "ShortSyntax",
    "Syntax",
    "find_program",
    "install_hint",
    "named_program",
    "require_package",
]
