package vec

var firstRows = func() (rows [BatchSize]int32) {
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}()

// FirstRows returns the row numbers 0 to n-1, for n up to BatchSize. The caller must not change them.
func FirstRows(n int) []int32 { return firstRows[:n:n] }

// Sized returns a slice of n elements with any contents, in the memory of s if that is enough.
func Sized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, max(n, min(2*n, BatchSize)))
	}
	return s[:n]
}
