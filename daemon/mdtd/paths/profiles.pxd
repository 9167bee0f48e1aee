# C types for profiles.py.

cimport cython

cdef double UNREACHED, AVOIDED, UNSAFE


@cython.final
cdef class Profiles:
    cdef int[::1] first_owner, owner_node
    cdef double[::1] owner_metric
    cdef readonly double[::1] rows
    cdef readonly Py_ssize_t width
    cdef Py_ssize_t root, size

    @cython.locals(
        destination=Py_ssize_t, lowest=double, direct=double, owner=Py_ssize_t, node=Py_ssize_t,
        at=Py_ssize_t, hop=Py_ssize_t, above=double, cost=double,
    )
    cpdef void fill(self, double[::1] best, double[::1] cost_via, double[::1] attached)

    @cython.locals(
        destination=Py_ssize_t, first=Py_ssize_t, last=Py_ssize_t, hop=Py_ssize_t, cost=double,
        owner=Py_ssize_t, node=Py_ssize_t, metric=double, count=int,
    )
    cpdef void mark_avoided(self, double[::1] cost_via, double scale, int[::1] drained)

    @cython.locals(destination=Py_ssize_t, hop=Py_ssize_t)
    cpdef void mark_unsafe(self, int[::1] verdicts)
