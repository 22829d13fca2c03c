from ilp import *
