# C types for backups.py.

cimport cython

cdef double UNREACHED
cdef int NONE


@cython.final
cdef class Backups:
    cdef readonly double[::1] rows
    cdef readonly unsigned char[::1] active
    cdef double[::1] cost_via, link_cost
    cdef int[::1] port, via, lan, barred
    cdef Py_ssize_t root, width

    @cython.locals(
        start=Py_ssize_t, lan=int, beyond_lan=double, hop=Py_ssize_t, chosen=Py_ssize_t,
        lowest=int, cheapest=double, rise=double, cost=double, needs_lan=bint, exposed=bint,
        rank=int,
    )
    cpdef Py_ssize_t choose(self, Py_ssize_t destination, Py_ssize_t lost) noexcept

    @cython.locals(above=double)
    cpdef double rise(self, Py_ssize_t destination, Py_ssize_t hop) noexcept

    @cython.locals(start=Py_ssize_t, other=Py_ssize_t)
    cdef bint needs_next_router(self, Py_ssize_t destination, Py_ssize_t hop) noexcept

    cdef inline bint avoids(
        self, Py_ssize_t start, Py_ssize_t hop, Py_ssize_t node, double from_node
    ) noexcept
