# C types for search.py.

cimport cython

cdef double UNREACHED


@cython.final
cdef class Heap:
    cdef double[::1] key
    cdef int[::1] nodes, position
    cdef Py_ssize_t size

    cdef inline bint before(self, int one, int other) noexcept
    cdef inline void place(self, int node, Py_ssize_t at) noexcept

    @cython.locals(at=Py_ssize_t)
    cdef void lower(self, int node, double key) noexcept

    @cython.locals(first=int, last=int, at=Py_ssize_t, child=Py_ssize_t)
    cdef int pop(self) noexcept


@cython.final
cdef class Search:
    cdef int[::1] first_edge, edge_target, hop_node
    cdef readonly int[::1] parent, settled
    cdef double[::1] edge_cost, hop_cost
    cdef readonly double[::1] best, cost_via
    cdef Py_ssize_t root, size, width
    cdef readonly Py_ssize_t reached

    @cython.locals(heap=Heap, node=int, edge=Py_ssize_t, target=int, cost=double)
    cpdef void dijkstra(self)

    @cython.locals(rank=Py_ssize_t, node=int, edge=Py_ssize_t, target=int)
    cpdef void ecmp(self)

    @cython.locals(
        branch="int[::1]", rank=Py_ssize_t, node=int, hop=int, edge=Py_ssize_t, at=Py_ssize_t,
        cost=double,
    )
    cpdef void dt(self)

    @cython.locals(rank=Py_ssize_t, node=int, edge=Py_ssize_t)
    cpdef void mdt(self)

    @cython.locals(heap=Heap, hop=Py_ssize_t, node=int, edge=Py_ssize_t, target=int, cost=double)
    cpdef void kd(self)

    @cython.locals(
        done="int[::1]", node=int, waiting=Py_ssize_t, rank=Py_ssize_t, step=Py_ssize_t,
        lowest=double, edge=Py_ssize_t, target=int, limit=double,
    )
    cdef void sweep(self, double slack)

    @cython.locals(hop=Py_ssize_t)
    cdef void start(self)

    @cython.locals(hop=int)
    cdef int direct_hop(self, int node) noexcept

    @cython.locals(read=Py_ssize_t, write=Py_ssize_t, hop=Py_ssize_t, new=double, old=double)
    cdef inline void inherit(self, int source, int target, double edge_cost) noexcept

    @cython.locals(rank=Py_ssize_t, node=int, parent=int, edge=Py_ssize_t)
    cdef void compose(self) noexcept

    @cython.locals(hop=Py_ssize_t, new=double, old=double)
    cdef inline bint improves(self, int source, int target, double edge_cost, double limit) noexcept

    @cython.locals(lowest=double, hop=Py_ssize_t)
    cdef inline double lowest_onward(self, int node) noexcept
