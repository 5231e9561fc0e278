from . import bounds as bounds
from . import channels as channels
from . import limits as limits
from .air import FreeRunning as FreeRunning
from .air import Packet as Packet
from .air import Waveform as Waveform
from .baseline import TreeScheme as TreeScheme
from .bits import pack as pack
from .bits import unpack as unpack
from .decoder import decode as decode
from .encoder import encode as encode
from .errors import UraError as UraError
from .files.array_file import load_array as load_array
from .files.array_file import save_array as save_array
from .files.scheme_file import load_scheme as load_scheme
from .files.scheme_file import save_scheme as save_scheme
from .frame import Frame as Frame
from .packets import Packets as Packets
from .refinement import Offsets as Offsets
from .scheme import Scheme as Scheme
from .scoring import Score as Score
from .scoring import score as score
from .simulation import simulate as simulate
from .trial import AntennaArray as AntennaArray

__version__: str
