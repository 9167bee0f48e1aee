# C types for judge.py.

cimport cython

from mdtd.paths.backups cimport Backups

cdef double UNREACHED
cdef int SHORTEST, VALID, BACKUP
cdef int REACHED, ROUTED, PROTECTED, SECOND_PATH, NEWLY_SPLIT, NEWLY_PROTECTED


@cython.final
cdef class Judge:
    cdef double[::1] best, link_cost, found, complete
    cdef int[::1] port, drained
    cdef Backups backups
    cdef readonly unsigned char[::1] hops, pairs
    cdef double toll
    cdef Py_ssize_t size, width

    @cython.locals(
        candidates=Py_ssize_t, downstream=Py_ssize_t, shortest=Py_ssize_t, at=Py_ssize_t,
        hop=Py_ssize_t, ceiling=double, above=double,
    )
    cpdef tuple tally(self, double[::1] rows, int[::1] times)

    cdef inline double ceiling(self, Py_ssize_t at)

    @cython.locals(at=Py_ssize_t)
    cpdef void judge(self, double[::1] found)

    @cython.locals(
        start=Py_ssize_t, shortest=int, valid=int, hop=Py_ssize_t, above=double, marks=int,
        lost=Py_ssize_t,
    )
    cdef void choose(self, Py_ssize_t at)

    cdef inline bint is_barred(self, Py_ssize_t start, Py_ssize_t hop) noexcept

    @cython.locals(hop=Py_ssize_t)
    cdef bint leaves_otherwise(self, Py_ssize_t at, Py_ssize_t lost, int mark) noexcept

    @cython.locals(hop=Py_ssize_t, above=double)
    cdef bint has_second_path(self, Py_ssize_t at, Py_ssize_t lost)

    @cython.locals(hop=Py_ssize_t, chosen=Py_ssize_t)
    cdef bint find_backup(self, Py_ssize_t at, Py_ssize_t lost) noexcept
