# C types for picks.py.

cimport cython

from mdtd.paths.backups cimport Backups

cdef double STEP, ROUND_BEST, NEVER


@cython.final
cdef class Picker:
    cdef double[::1] ceiling, pick, held
    cdef int[::1] port
    cdef object scratch, store
    cdef bytearray wanted
    cdef Py_ssize_t width, max_hops
    cdef double max_stretch
    cdef public double slack
    cdef public bint rounds

    @cython.locals(number=Py_ssize_t)
    cpdef void follow(self, Py_ssize_t size, come, gone)

    @cython.locals(number=Py_ssize_t, lost=Py_ssize_t, at=Py_ssize_t, changed=set)
    cpdef set update(
        self, double[::1] rows, Backups backups, list destinations, dict decisions, decide
    )

    @cython.locals(
        best=double, first=Py_ssize_t, count=Py_ssize_t, hop=Py_ssize_t, above=double, cost=double,
        last=Py_ssize_t, _=Py_ssize_t,
    )
    cdef inline Py_ssize_t pick_hops(self, double[::1] rows, Py_ssize_t start) except -2

    @cython.locals(hop=Py_ssize_t)
    cdef inline bint is_spread(self, Py_ssize_t first) noexcept

    @cython.locals(hop=Py_ssize_t)
    cdef inline void pick_backup(self, Backups backups, Py_ssize_t number, Py_ssize_t lost) noexcept

    @cython.locals(
        best=double, held_best=double, hop=Py_ssize_t, cost=double, held=double, new=double,
        old=double,
    )
    cdef inline bint holds(self, Py_ssize_t start) noexcept

    @cython.locals(best=double, longest=double, hop=Py_ssize_t)
    cdef void simplify(self)


@cython.locals(step=double)
cdef double rounded(double cost) noexcept
