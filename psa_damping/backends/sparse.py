class SparseBackend:
    @staticmethod
    def priority(p): return 0
