package vec

import "unsafe"

const hugePage = 2 << 20

// Large returns n zero elements that will be accessed at random. It asks for huge pages if they fill some, since
// otherwise nearly every access would also miss the address cache.
func Large[T any](n int) []T {
	s := make([]T, n)
	var element T
	if size := uintptr(n) * unsafe.Sizeof(element); size >= hugePage {
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), size))
	}
	return s
}
