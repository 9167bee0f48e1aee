# C types for exchange.py.

cimport cython


@cython.final
cdef class Exchange:
    cdef bint _ipv6
    cdef object _followed_table, _beaten, _main, _rows
    cdef list _new

    @cython.locals(careful=bint)
    cpdef void change(self, prefixes, frozenset old, frozenset new)

    cdef list _ranked(self, frozenset routes)
    cdef object _swap_of(self, route)


cdef void _extend(list writes, prefixes, route)


@cython.locals(each=tuple, same=list)
cdef list _by_length(list writes, bint longest_first)
