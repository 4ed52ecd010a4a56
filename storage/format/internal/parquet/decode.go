package parquet

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/parquet-go/bitpack/unsafecast"
	"github.com/parquet-go/parquet-go/encoding/alp"
	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// plain decodes the plain encoding, a batch at a time. Values held as bytes stay where they are in the page.
type plain struct {
	page []byte
	at   int // in bits for booleans, and otherwise in bytes
	// offsets, if not nil, locates byte arrays that have no lengths between them. Then at counts values.
	offsets []uint32
}

// plainWidth returns the size of a value, or 0 if it has none in bytes.
func (l *leaf) plainWidth() int {
	switch l.physical {
	case format.Int32, format.Float:
		return 4
	case format.Int64, format.Double:
		return 8
	case format.Int96, format.FixedLenByteArray:
		return l.width
	}
	return 0
}

// read fills v.words.
func (p *plain) read(l *leaf, v *values) error {
	words, width := v.words, l.plainWidth()
	switch v.heap = p.page; {
	case l.physical == format.Boolean:
		return p.readBooleans(words)
	case p.offsets != nil:
		return p.readLocated(words)
	case l.physical == format.ByteArray:
		return p.readArrays(words)
	case len(words)*width > len(p.page)-p.at:
		return errShortPage
	}
	from := p.page[p.at:][:len(words)*width]
	switch l.physical {
	case format.Int64, format.Double:
		copy(unsafecast.Slice[byte](words), from)
	case format.Int32:
		for i, n := range unsafecast.Slice[int32](from)[:len(words)] {
			words[i] = int64(n)
		}
	case format.Float:
		for i, f := range unsafecast.Slice[float32](from)[:len(words)] {
			words[i] = types.FloatWord(float64(f))
		}
	default:
		ref, step := vec.Ref(p.at, width), vec.Ref(width, 0)
		for i := range words {
			words[i], ref = ref, ref+step
		}
	}
	p.at += len(from)
	return nil
}

func (p *plain) readBooleans(words []int64) error {
	if p.at+len(words) > 8*len(p.page) {
		return errShortPage
	}
	for i := range words {
		bit := uint(p.at + i)
		words[i] = int64(p.page[bit/8] >> (bit % 8) & 1)
	}
	p.at += len(words)
	return nil
}

func (p *plain) readArrays(words []int64) error {
	page, at := p.page, p.at
	for i := range words {
		if at+4 > len(page) {
			return errShortPage
		}
		length := int(binary.LittleEndian.Uint32(page[at:]))
		if length > len(page)-at-4 || length > vec.MaxBytes {
			return errShortPage
		}
		words[i] = vec.Ref(at+4, length)
		at += 4 + length
	}
	p.at = at
	return nil
}

func (p *plain) readLocated(words []int64) error {
	if p.at+len(words) >= len(p.offsets) && len(words) > 0 {
		return errShortPage
	}
	for i := range words {
		from, to := p.offsets[p.at+i], p.offsets[p.at+i+1]
		words[i] = vec.Ref(int(from), int(to-from))
	}
	p.at += len(words)
	return nil
}

// expander turns a whole page of one of the rarer encodings into the plain one.
type expander struct {
	bytes   []byte
	offsets []uint32
}

func (e *expander) size() int { return cap(e.bytes) + 4*cap(e.offsets) }

// expand decodes a page that has at most the given number of values.
func (e *expander) expand(l *leaf, encoding format.Encoding, page []byte, most int) (out plain, err error) {
	switch is := func(t format.Type) bool { return l.physical == t }; {
	case len(page) == 0: // a page of nulls
		return plain{}, nil
	case encoding >= format.DeltaBinaryPacked && encoding <= format.DeltaByteArray && deltaCount(page) > uint64(most):
		return out, errors.New("a page has more values than its header says")
	case encoding == format.DeltaBinaryPacked && is(format.Int32):
		e.bytes, err = decodeAs(e.bytes, page, new(delta.BinaryPackedEncoding).DecodeInt32)
	case encoding == format.DeltaBinaryPacked && is(format.Int64):
		e.bytes, err = decodeAs(e.bytes, page, new(delta.BinaryPackedEncoding).DecodeInt64)
	case encoding == format.DeltaLengthByteArray && is(format.ByteArray):
		e.bytes, e.offsets, err = new(delta.LengthByteArrayEncoding).DecodeByteArray(e.bytes[:0], page, e.offsets[:0])
		out.offsets = e.offsets
	case encoding == format.DeltaByteArray && is(format.ByteArray):
		e.bytes, e.offsets, err = new(delta.ByteArrayEncoding).DecodeByteArray(e.bytes[:0], page, e.offsets[:0])
		out.offsets = e.offsets
	case encoding == format.DeltaByteArray && is(format.FixedLenByteArray):
		e.bytes, err = new(delta.ByteArrayEncoding).DecodeFixedLenByteArray(e.bytes[:0], page, l.width)
	case encoding == format.ByteStreamSplit && l.plainWidth() > 0:
		e.bytes = interleave(e.bytes, page, l.plainWidth())
	case encoding == format.ALP && is(format.Float):
		e.bytes, err = decodeAs(e.bytes, page, new(alp.Encoding).DecodeFloat)
	case encoding == format.ALP && is(format.Double):
		e.bytes, err = decodeAs(e.bytes, page, new(alp.Encoding).DecodeDouble)
	default:
		return out, sqlerr.Unsupported("the Parquet encoding %s of %s", encoding, l.physical)
	}
	out.page = e.bytes
	return out, err
}

// deltaCount returns the number of values that a delta-encoded page claims, which is what its decoder allocates.
func deltaCount(page []byte) (count uint64) {
	for range 3 { // the block size, the number of miniblocks, then the count
		var n int
		if count, n = binary.Uvarint(page); n <= 0 {
			return math.MaxUint64
		}
		page = page[n:]
	}
	return count
}

func decodeAs[T any](dst, page []byte, decode func([]T, []byte) ([]T, error)) ([]byte, error) {
	decoded, err := decode(unsafecast.Slice[T](dst[:0]), page)
	return unsafecast.Slice[byte](decoded), err
}

// interleave joins the streams that hold the first bytes of all values, then the second, and so on.
func interleave(dst, page []byte, width int) []byte {
	n := len(page) / width
	dst = vec.Grow(dst[:0], n*width)[:n*width]
	for stream := range width {
		for i, c := range page[stream*n:][:n] {
			dst[i*width+stream] = c
		}
	}
	return dst
}
