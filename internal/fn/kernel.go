package fn

import (
	"strings"
	"sync/atomic"
	"unsafe"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// These helpers make a Kernel of a function on one row. They cost an indirect call a row, so the hottest operators
// have loops of their own.
//
// A function that returns a hot closure is marked go:noinline. When the compiler inlines such a function, it inlines
// nothing into its copy of the closure, and each small accessor becomes a call.

// perRow makes a kernel of a function that appends row i's result, which may be null, to out.
//
//go:noinline
func perRow(row func(env *Env, args []*vec.Vector, i int, out *vec.Vector) error) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		out.Words = vec.Grow(out.Words, n)
		for i := range n {
			if err := row(env, args, i, out); err != nil {
				return err
			}
		}
		return nil
	}
}

// perValue makes a kernel of a function on values. It must not keep args.
//
//go:noinline
func perValue(row func(env *Env, args []types.Value) (types.Value, error)) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		values := make([]types.Value, len(args))
		for i := range n {
			for a, arg := range args {
				values[a] = arg.Value(i)
			}
			result, err := row(env, values)
			if err == nil && len(result.Bytes) > 0 {
				err = checkGrowth(env, out, int64(len(result.Bytes)))
			}
			if err != nil {
				return err
			}
			out.Append(result)
		}
		return nil
	}
}

// toWord makes a kernel of a function that returns row i's result as a word.
//
//go:noinline
func toWord(row func(args []*vec.Vector, i int) (int64, error)) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		words := out.Resize(n)
		for i := range words {
			if words[i], err = row(args, i); err != nil {
				return err
			}
		}
		return nil
	}
}

// toBytes makes a kernel of a function that appends the bytes of row i's result to dst. They are measured afterwards,
// so a function whose result can be many times its arguments must call checkGrowth itself.
//
//go:noinline
func toBytes(row func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error)) Kernel {
	return perRow(func(env *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		heap, err := row(env, out.Heap, args, i)
		if err != nil {
			return err
		}
		return endValue(env, out, heap)
	})
}

// wordMap makes a kernel of a function from a word to a word.
//
//go:noinline
func wordMap(f func(x int64) (int64, error)) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		words := out.Resize(n)
		for i, x := range args[0].Words[:n] {
			if words[i], err = f(x); err != nil {
				return err
			}
		}
		return nil
	}
}

// wordZip makes a kernel of a function from two words to a word.
//
//go:noinline
func wordZip(f func(x, y int64) (int64, error)) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		words, ys := out.Resize(n), args[1].Words[:n]
		for i, x := range args[0].Words[:n] {
			if words[i], err = f(x, ys[i]); err != nil {
				return err
			}
		}
		return nil
	}
}

// identity is the kernel that returns its first argument.
func identity(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	copy(out.Resize(n), args[0].Words)
	out.ShareHeap(args[0].Heap, args[0].Frozen)
	return nil
}

// smallOutput is the size of a batch's output below which the budget is not consulted.
const smallOutput = 1 << 20

// checkSize fails unless one value of the given size can exist, and the batch of total bytes that holds it fits the
// budget. The batch is not charged: whoever keeps it does that.
func checkSize(env *Env, value, total int64) error {
	switch {
	case value > vec.MaxBytes:
		return sqlerr.New(sqlerr.LimitExceeded, "value is too large: the limit is %s", budget.Format(vec.MaxBytes+1))
	case total < smallOutput || env == nil || env.Task == nil:
		return nil
	case total > env.Task.Memory.Available()/2: // its reader will need as much again
		return sqlerr.New(sqlerr.OutOfMemory, "out of memory building %s of strings or arrays", budget.Format(total)).
			WithHint("Narrow the query, or raise --memory or dealdb.memory.")
	}
	return env.Task.Err()
}

// growHeap is vec.Grow for a heap of values. A large one passes through the budget first, which knows what other
// statements hold, and has garbage collected to make room.
func growHeap(env *Env, heap []byte, size int64) ([]byte, error) {
	if need := int64(len(heap)) + size; need > int64(cap(heap)) && need >= smallOutput && env != nil && env.Task != nil {
		need = max(need, 2*int64(cap(heap)))
		if err := env.Task.Memory.Charge(need, "building strings or arrays"); err != nil {
			return nil, err
		}
		defer env.Task.Memory.Release(need)
	}
	return vec.Grow(heap, int(size)), nil
}

// checkGrowth fails unless out may take one more value of the given size.
func checkGrowth(env *Env, out *vec.Vector, size int64) error {
	if total := int64(len(out.Heap)) + size; total >= smallOutput || size >= smallOutput {
		return checkSize(env, size, 2*total) // a heap doubles as it grows
	}
	return nil
}

// endValue is out.EndValue, for a value whose size has not been checked.
func endValue(env *Env, out *vec.Vector, heap []byte) error {
	if err := checkGrowth(env, out, int64(len(heap)-len(out.Heap))); err != nil {
		return err
	}
	out.EndValue(heap)
	return nil
}

// memo remembers what was last prepared from a text argument, such as a pattern or a format. Workers may share one. The
// zero value is ready.
type memo[T any] struct{ last atomic.Pointer[memoEntry[T]] }

type memoEntry[T any] struct {
	key   string
	value T
}

// get returns prepare(key), which must be safe for concurrent use. Key may be a view of a vector.
func (m *memo[T]) get(key string, prepare func(key string) (T, error)) (T, error) {
	if e := m.last.Load(); e != nil && e.key == key {
		return e.value, nil
	}
	key = strings.Clone(key)
	value, err := prepare(key)
	if err == nil {
		m.last.Store(&memoEntry[T]{key, value})
	}
	return value, err
}

// view returns b as a string, without a copy.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// errDivisionByZero is error 22012.
var errDivisionByZero = sqlerr.New(sqlerr.DivisionByZero, "division by zero")

// outOfRange returns error 22003 for an integer type.
func outOfRange(t types.Type) error { return sqlerr.New(sqlerr.OutOfRange, "%s out of range", t) }
