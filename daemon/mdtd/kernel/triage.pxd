# C types for triage.py. The bits stay Python's integers, since a router may have many gateways.

cimport cython


@cython.final
cdef class Summary:
    cdef object main, best, unguarded, interim
    cdef dict rows


@cython.final
cdef class Triage:
    cdef object _main_table, _tables, _groups, _banned, _capturing
    cdef dict _bits, _known, _wanted, _held

    @cython.locals(wanted=Summary, held=Summary, main_is_safe=bint, waits=bint, stays=bint)
    cpdef tuple first_aid(self, frozenset entries, frozenset present)

    @cython.locals(summary=Summary)
    cdef Summary _summary_of_wanted(self, frozenset entries)

    @cython.locals(summary=Summary)
    cdef Summary _summary_of_held(self, frozenset present)

    cdef object _of_target(self, target)
    cdef object _of_route(self, route)
    cdef list _alive(self, group)
    cdef object _of(self, gateways)
    cdef object _bit(self, gateway)
