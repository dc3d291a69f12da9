from ._errors import Error as Error
from ._errors import InputError as InputError
from ._errors import PluginError as PluginError
from ._errors import SolverError as SolverError
from ._plugins.registry import plugins as plugins
