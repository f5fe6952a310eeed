from .errors import InputError as InputError
from .pipeline.recipe import Recipe as Recipe
from .pipeline.result import Result as Result
from .version import __version__ as __version__
from .workflows.search import search as search
