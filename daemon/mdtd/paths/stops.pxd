# C types for stops.py.

cimport cython

cdef double UNREACHED
cdef int ROOT


@cython.final
cdef class StopFinder:
    cdef int[::1] first_edge, edge_target, hop_node, last_in, previous_in, edge_source
    cdef int[::1] leaves_free, stop_node, stack, found
    cdef double[::1] edge_cost, best, cost_via, stop_metric
    cdef long long[::1] is_stop, is_ours, is_end, on_path
    cdef long long destination_stamp, walk_stamp
    cdef Py_ssize_t root, size, width

    @cython.locals(node=int, edge=int)
    cdef void link_backward(self)

    @cython.locals(
        verdicts="int[::1]", destination=Py_ssize_t, first=int, last=int, at=int, hop=int, node=int,
        ends=bint, trusted=bint,
    )
    cpdef object judge(
        self, int[::1] demand, int[::1] first_stop, int[::1] stop_node, double[::1] stop_metric
    )

    cdef inline double cost(self, int hop, int node) noexcept

    @cython.locals(ends=int)
    cdef int first_stops(self, int hop, int start, int first, int last) noexcept

    @cython.locals(lowest=double, at=int, count=int, node=int)
    cdef int find_ends(self, int hop, int first, int last) noexcept

    @cython.locals(farthest=double, cost=double, at=int, node=int)
    cdef bint may_be_hidden(self, int hop, int ends, int first, int last) noexcept

    @cython.locals(depth=int, node=int, edge=int, source=int)
    cdef void mark_paths(self, int hop, int ends) noexcept

    @cython.locals(depth=int, count=int, node=int, edge=int, target=int)
    cdef int walk_to_stops(self, int hop, int start) noexcept

    @cython.locals(before=double)
    cdef inline bint is_tight(self, int hop, int edge) noexcept
