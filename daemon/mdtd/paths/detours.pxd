# C types for detours.py. The sets of routers stay Python's integers, which have no width.

cimport cython

cdef double UNREACHED
cdef int NONE, MAX_ROUNDS, CROSSES_DRAIN
cdef int CLIMBABLE, CLOSED, DIRECT, DRAINED, DTP, TAKES_PART


@cython.final
cdef class DetourFinder:
    cdef int[::1] role, first_edge, target, flags, far, order, parent, rank, stack
    cdef int[::1] came_by, came_from, exit, behind, sibling
    cdef readonly int[::1] ahead, first, after
    cdef double[::1] edge_cost, cost
    cdef long long[::1] label, balance, seen
    cdef long long stamp
    cdef Py_ssize_t size, reached
    cdef object ends
    cdef list below, first_stops, trusted, carried
    cdef readonly list bit
    cdef bint has_dtp, has_stops
    cdef dict stops, shunned, crossing
    cdef readonly dict leaving

    @cython.locals(rank=Py_ssize_t, node=int, bit=object, next_router=int)
    cpdef void survey(
        self, double[::1] cost, int[::1] parent, int[::1] order, Py_ssize_t reached, dict stops,
        object ends,
    )

    cdef inline bint delivers(self, int node) noexcept
    cdef inline bint is_tight(self, int node, int edge) noexcept
    cdef inline bint same_port(self, int one, int other) noexcept

    @cython.locals(rank=Py_ssize_t, node=int, edge=int)
    cdef void find_bridges(self)

    cpdef bint has_second_path(self, int node)

    @cython.locals(edge=int, target=int, below=object, stops=object)
    cdef void look_downhill(self, int node)

    cdef inline bint is_safe(self, int source, int target)

    @cython.locals(edge=int, target=int)
    cdef bint is_exposed(self, int node)

    @cython.locals(rank=Py_ssize_t, node=int)
    cpdef void solve(self, double horizon)

    @cython.locals(sources=list, source=int)
    cdef list exposed_behind(self, int node)

    @cython.locals(source=int, waiting=object, on_lans=object)
    cdef void protect(self, list sources)

    @cython.locals(
        lost=int, node=int, way_out=int, joined=int, lowest=double, edge=int, target=int,
        total=double, rank=int, frontier=int,
    )
    cdef bint climb(self, int source, object avoided, bint off_the_lan)

    @cython.locals(target=int)
    cdef inline bint leads_out(self, int source, int edge, object avoided)

    cdef void lay(self, int source, int node, int edge, int way_out, object avoided)

    cpdef list follow(self, int edge)

    @cython.locals(depth=int, node=int, edge=int)
    cpdef bint passes(self, int start, int router)

    @cython.locals(lost=int, depth=int, node=int, edge=int, target=int, cut_off=bint, closed=bint)
    cpdef bint may_return(self, int source, int start, bint has_row)

    @cython.locals(target=int, both=int)
    cdef inline bint may_use(self, int node, int edge) noexcept

    cdef int begin_walk(self, int start) noexcept
    cdef inline int visit(self, int node, int depth) noexcept

    @cython.locals(
        rank=Py_ssize_t, node=int, edge=int, onward=int, first=Py_ssize_t, last=Py_ssize_t
    )
    cpdef void trace_traffic(self)

    @cython.locals(node=int, edge=int)
    cdef void trace_other_exits(self, int sender, int arrival)

    @cython.locals(node=int, target=int, both=int)
    cdef object may_leave(self, int sender, int arrival, int edge)

    @cython.locals(gained=bint, rank=Py_ssize_t, node=int, edge=int, target=int)
    cdef bint hand_on(self, Py_ssize_t first, Py_ssize_t last)

    @cython.locals(
        node=int, onward=int, edge=int, target=int, fits=bint, allowed=object, barred=object
    )
    cpdef object barred(self, int sender, int arrival, int departure, list hop_bits)

    @cython.locals(edge=int)
    cdef bint is_climbed(self, int node, int target) noexcept
