# C types for entries.py.

cimport cython


@cython.final
cdef class EntryMaker:
    cdef readonly dict groups, leeway
    cdef dict _weights, _shared
    cdef object _wiring, _plan, _decisions, _proved, _splits, _covers, _granted
    cdef bint _vetted, _follows_load
    cdef Py_ssize_t _many

    @cython.locals(big=bint)
    cpdef frozenset entries(self, destination, Py_ssize_t prefixes, frozenset had)

    cpdef bint is_cut_off(self, destination)
    cdef object _with_backup(self, decision, cover)
    cdef bint _balances(self, row)
