cimport cython
from libc.stdint cimport int64_t, uint64_t

from ....runtime cimport scalars
from ....runtime.slices cimport SlicedSearch
from .cluster cimport Cluster
from .elimination cimport Equations
from .state cimport UndoLog
from .state cimport Network
from .state cimport PlayerSet
from .state cimport State

cdef double _LEAST_BLOCKING_RATE, _LEAST_RATE, _PERTURBATION, _EXTRA_BONUS, _PROGRESS
cdef int64_t _LEAST_PIVOTS, _PIVOTS_PER_MEMBER


cdef class LocalPath(SlicedSearch):
    cdef readonly bint is_running, has_arrived, is_on_ray
    cdef readonly int64_t pivots
    cdef public int64_t pivot_limit
    cdef bint freezes_hubs
    cdef UndoLog journal
    cdef Equations equations
    cdef Cluster cluster
    cdef Network _network
    cdef State _state
    cdef uint64_t[::1] _random
    cdef PlayerSet _subsidised, _affected
    cdef double[::1] _covering, _mix_rates, _earning_rates
    cdef double _parameter, _record_parameter, _parameter_rate, _distance, _perturbed_distance
    cdef int64_t _driver, _sense, _pivots_since_record, _blocking

    cdef void start_release(self, int64_t player) noexcept nogil
    cdef void start_kick(self, int64_t strategy) noexcept nogil
    cdef void _start(self, double parameter, int64_t sense) noexcept nogil
    cdef void _stop(self) noexcept nogil
    cdef void search(self) noexcept nogil
    cdef void pivot(self) noexcept nogil
    cdef bint _solve_cluster(self) noexcept nogil
    @cython.locals(fastest=double, rate=double, total_rate=double)
    cdef void _set_direction(self) noexcept nogil
    cdef inline void _add_earning_rates(
        self, int64_t player, int64_t strategy, int64_t reference, double rate
    ) noexcept nogil
    cdef void _ratio_test(self) noexcept nogil
    cdef inline void _test_slacks(self, int64_t player) noexcept nogil
    cdef inline void _test_ratio(self, int64_t strategy, double level, double fall) noexcept nogil
    cdef void _move(self, double distance) noexcept nogil
    @cython.locals(is_pure_hub=bint)
    cdef void _change_support(self, int64_t strategy) noexcept nogil
    cdef bint _has_stalled(self) noexcept nogil
