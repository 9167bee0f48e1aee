# C types for frames.py.

cimport cython

cdef Py_ssize_t SEQUENCE_AT, FLAGS_AT, LENGTH_AT, ADDRESS_AT


@cython.locals(
    frames=bytearray, template=bytes, address=bytes, count=Py_ssize_t, most=Py_ssize_t,
    most_bytes=Py_ssize_t, at=Py_ssize_t, byte=Py_ssize_t,
)
cdef object _batch(list writes, Py_ssize_t start, template_of, zero, Py_ssize_t size)
