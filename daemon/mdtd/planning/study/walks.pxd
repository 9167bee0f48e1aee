# C types for walks.py. The numbers of routes stay Python's integers, as they grow exponentially.

cimport cython

cdef int NONE, NEW, OPEN, DONE


@cython.final
cdef class Walker:
    cdef int[::1] first_hop, via, port, near_link, far_link
    cdef int[::1] own, onward, choices, first_choice, router, state, cursor, stack
    cdef int[::1] primary, local, unavoidable, cell_link, cell_next, cell_size, kept
    cdef double[::1] link_cost, best, mean_cost, worst_cost
    cdef long long[::1] seen
    cdef long long stamp
    cdef list number
    cdef int routers, rows, cells

    @cython.locals(
        count=int, router=int, first=Py_ssize_t, last=Py_ssize_t, start=Py_ssize_t, hop=Py_ssize_t
    )
    cpdef void load(
        self, Py_ssize_t at, Py_ssize_t size, double[::1] best, unsigned char[::1] marks,
        int[::1] used,
    )

    cpdef void set_own(self, int router, object mask)
    cpdef void set_arriving(self, int hop, object mask)

    @cython.locals(count=int, hop=int)
    cdef int add_row(self, int router, object mask)

    cdef inline int width(self, int row) noexcept

    @cython.locals(choice=int)
    cdef bint is_spread(self, int row) noexcept

    @cython.locals(row=int, router=int)
    cpdef void walk(self)

    @cython.locals(depth=int, onward=int)
    cdef void descend(self, int row)

    @cython.locals(
        best=double, number=object, weights=double, mean=double, worst=double, unavoidable=int,
        first=int, choice=int, hop=int, cost=double, onward=int, shortest=double, weight=double,
    )
    cdef void sum_up(self, int row)

    @cython.locals(onward=int, cell=int)
    cdef void extend_primary(self, int row, int hop) noexcept

    @cython.locals(cell=int)
    cdef int after(self, int hop)

    @cython.locals(cell=int)
    cdef int with_link(self, int link, int rest)

    @cython.locals(shared=int, count=int)
    cdef int common(self, int one, int other)


@cython.final
cdef class Totals:
    cdef double toll
    cdef readonly object routes
    cdef readonly long long split, primary, local, unavoidable
    cdef readonly double stretch, worst_stretch
    cdef readonly long long[::1] stuck

    @cython.locals(
        narrow=list, routes=object, pairs="int[::1]", router=int, row=int, best=double,
        paid=double, worst=double, cell=int,
    )
    cpdef list add(self, Walker walker, long long times)
