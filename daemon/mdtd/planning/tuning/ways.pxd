# C types for ways.py.

cimport cython


@cython.final
cdef class Ways:
    cdef readonly int[::1] first_exit, free, link, onward, shortest, order
    cdef readonly int junctions, exits

    cpdef void add_exit(self, int link, int onward, bint shortest) noexcept
    cpdef void add_junction(self, bint free) noexcept

    @cython.locals(width=Py_ssize_t, size=int, at=int, hop=Py_ssize_t, above=double)
    cpdef void add_router(
        self, double[::1] rows, bint free, int[::1] link, int[::1] via, double[::1] ceiling
    )

    @cython.locals(senders="int[::1]", way=int, count=int, done=int, junction=int, onward=int)
    cpdef bint sort(self)

    @cython.locals(
        loads="double[::1]", flow="double[::1]", rank=int, junction=int, count=int, way=int,
        part=double,
    )
    cpdef double[::1] idle_loads(self, double[::1] demand, int links)

    @cython.locals(
        paid="double[::1]", price="double[::1]", rank=int, junction=int, first=int, last=int,
        own=Py_ssize_t, way=int, link=Py_ssize_t, onward=Py_ssize_t, at=Py_ssize_t, total=double,
    )
    cpdef double[::1] least_paid(self, double[::1] demand, double[::1] prices, Py_ssize_t lists)
