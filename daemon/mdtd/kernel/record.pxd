# C types for record.py.

cimport cython


@cython.final
cdef class Record:
    cdef readonly dict routes
    cdef readonly Py_ssize_t count
    cdef dict _shared

    cpdef frozenset of(self, prefix)

    cpdef void put(self, list prefixes, frozenset routes)

    @cython.locals(found=dict, batch=list)
    cpdef dict batches(self, prefixes, dict wanted)
