from .errors import InputError as InputError
from .pipeline.recipe import Recipe as Recipe
from .pipeline.result import Result as Result
from .pipeline.search import search as search
from .version import __version__ as __version__
