package parquet

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"hash/maphash"
	"math"
	"slices"

	"github.com/klauspost/compress/s2"
	"github.com/parquet-go/bitpack/unsafecast"
	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

const (
	pageBytes       = 256 << 10 // of values in memory, so that a reader's pages stay in the cache
	dictionaryBytes = 1 << 20
	maxBoundBytes   = 256 // longer statistics are left out
)

// chunkEncoder appends column chunks to out. Integers are delta-encoded, and need no compression. Bytes get a
// dictionary if they repeat. All else is plain, under Snappy.
type chunkEncoder struct {
	out []byte
	flattener
	stored vec.Vector

	// Of the chunk being written.
	meta    chunkMeta
	heap    []byte
	words   []int64 // of the values that are not null
	codes   []int32 // for each of words, if there is a dictionary
	entries []int64 // of the dictionary

	dense                []int64
	slots, narrow        []int32
	page, part, squeezed []byte
}

// must passes on the result of an encoder that fails only on arguments which are never given here.
func must(encoded []byte, err error) []byte {
	if err != nil {
		panic(err)
	}
	return encoded
}

func (e *chunkEncoder) appendChunk(v *vec.Vector, f form) (chunkMeta, fidelity) {
	list := v.Type.Array
	if list {
		v = e.flatten(v)
	}
	v, kept := f.storeAll(&e.stored, v)
	e.heap, e.words = v.Heap, e.withoutNulls(v)
	e.meta = chunkMeta{Type: f.element.Type.V, Codec: format.Snappy, Entries: int64(v.Len())}
	start, encoding, distinct := len(e.out), format.Plain, e.words
	switch e.meta.Type {
	case format.Int32, format.Int64:
		encoding, e.meta.Codec = format.DeltaBinaryPacked, format.Uncompressed
	case format.ByteArray:
		if e.buildDictionary() {
			encoding, e.meta.DictionaryOffset = format.RLEDictionary, int64(start)
			e.meta.Encodings, distinct = append(e.meta.Encodings, format.Plain), e.entries
			header := dictionaryHeader{Entries: int32(len(e.entries)), Encoding: format.Plain}
			e.page = e.appendPlain(e.page[:0], e.entries)
			e.appendPage(pageHeader{Type: format.DictionaryPage, Dictionary: thrift.New(header)})
		}
	}
	e.meta.Stats = e.statistics(f, distinct)
	if e.meta.Stats.Nulls = thrift.New(int64(v.Len() - len(e.words))); encoding == format.RLEDictionary {
		e.meta.Stats.Distinct = int64(len(distinct))
	}
	e.meta.Encodings, e.meta.DataOffset = append(e.meta.Encodings, format.RLE, encoding), int64(len(e.out))
	e.appendDataPages(v, list, encoding)
	e.meta.Compressed = int64(len(e.out) - start)
	return e.meta, kept
}

func (e *chunkEncoder) withoutNulls(v *vec.Vector) []int64 {
	if !v.HasNulls() {
		return v.Words
	}
	e.dense = e.dense[:0]
	for row, null := range v.Nulls {
		if !null {
			e.dense = append(e.dense, v.Words[row])
		}
	}
	return e.dense
}

func (e *chunkEncoder) appendDataPages(v *vec.Vector, list bool, encoding format.Encoding) {
	size := 8 * int64(v.Len())
	if encoding != format.RLEDictionary {
		size += v.ValueBytes()
	}
	step := max(int(int64(v.Len())*pageBytes/size), 1)
	for from, done := 0, 0; from < v.Len(); {
		to := min(from+step, v.Len())
		for list && to < v.Len() && e.repetitions[to] != 0 {
			to++
		}
		present := e.startPage(v, list, from, to)
		e.appendValues(encoding, done, done+present)
		header := dataHeader{int32(to - from), encoding, format.RLE, format.RLE}
		e.appendPage(pageHeader{Type: format.DataPage, Data: thrift.New(header)})
		from, done = to, done+present
	}
}

// startPage resets the page to the levels of some entries, and returns how many of them are values.
func (e *chunkEncoder) startPage(v *vec.Vector, list bool, from, to int) (present int) {
	e.page, present = e.page[:0], to-from
	if !list && !v.HasNulls() {
		e.appendSized(append(binary.AppendUvarint(e.part[:0], uint64(present)<<1), 1)) // one run of ones
		return present
	}
	width, null := 1, byte(0)
	if list {
		width, null = 2, nullElement
		e.appendSized(must((&rle.Encoding{BitWidth: 1}).EncodeLevels(e.part, e.repetitions[from:to])))
	} else if from == 0 {
		e.definitions = append(e.definitions[:0], bytes.Repeat([]byte{1}, v.Len())...)
	}
	for i := from; i < to; i++ {
		if v.IsNull(i) {
			e.definitions[i], present = min(e.definitions[i], null), present-1
		}
	}
	e.appendSized(must((&rle.Encoding{BitWidth: width}).EncodeLevels(e.part, e.definitions[from:to])))
	return present
}

func (e *chunkEncoder) appendSized(part []byte) {
	e.page, e.part = append(binary.LittleEndian.AppendUint32(e.page, uint32(len(part))), part...), part
}

func (e *chunkEncoder) appendValues(encoding format.Encoding, from, to int) {
	words := e.words[from:to]
	switch {
	case encoding == format.Plain:
		e.page = e.appendPlain(e.page, words)
		return
	case encoding == format.RLEDictionary:
		e.part = must(new(rle.DictionaryEncoding).EncodeInt32(e.part, e.codes[from:to]))
	case e.meta.Type == format.Int64:
		e.part = must(new(delta.BinaryPackedEncoding).EncodeInt64(e.part, words))
	default:
		e.narrow = slices.Grow(e.narrow[:0], len(words))[:len(words)]
		for i, word := range words {
			e.narrow[i] = int32(word)
		}
		e.part = must(new(delta.BinaryPackedEncoding).EncodeInt32(e.part, e.narrow))
	}
	e.page = append(e.page, e.part...)
}

func (e *chunkEncoder) appendPlain(dst []byte, words []int64) []byte {
	order := binary.LittleEndian
	if e.meta.Type == format.Double || e.meta.Type == format.Int64 {
		return append(dst, unsafecast.Slice[byte](words)...)
	}
	for i, word := range words {
		switch e.meta.Type {
		case format.Boolean:
			if i%8 == 0 {
				dst = append(dst, 0)
			}
			dst[len(dst)-1] |= byte(word) << (i % 8)
		case format.Int32:
			dst = order.AppendUint32(dst, uint32(word))
		case format.Float:
			dst = order.AppendUint32(dst, math.Float32bits(float32(types.WordFloat(word))))
		case format.ByteArray:
			b := vec.Deref(e.heap, word)
			dst = append(order.AppendUint32(dst, uint32(len(b))), b...)
		default:
			dst = append(dst, vec.Deref(e.heap, word)...)
		}
	}
	return dst
}

// appendPage compresses the page, and appends it under a header with its checksum.
func (e *chunkEncoder) appendPage(header pageHeader) {
	body := e.page
	if e.meta.Codec == format.Snappy {
		e.squeezed = s2.EncodeSnappy(e.squeezed[:cap(e.squeezed)], e.page)
		body = e.squeezed
	}
	header.Uncompressed, header.Compressed = int32(len(e.page)), int32(len(body))
	header.Checksum = thrift.New(int32(crc32.ChecksumIEEE(body)))
	encoded := must(thrift.Marshal(compact, &header))
	e.out = append(append(vec.Grow(e.out, len(encoded)+len(body)), encoded...), body...)
	e.meta.Uncompressed += int64(len(encoded) + len(e.page))
}

var hashSeed = maphash.MakeSeed()

// buildDictionary codes the values, unless so many differ that it would not pay.
func (e *chunkEncoder) buildDictionary() bool {
	most := min(len(e.words)/2, 1<<15)
	size := 4
	for size < 2*most+2 {
		size *= 2
	}
	e.slots, e.entries, e.codes = slices.Grow(e.slots[:0], size)[:size], e.entries[:0], e.codes[:0]
	clear(e.slots) // a slot holds one more than a code
	total := 0
	for _, word := range e.words {
		b := vec.Deref(e.heap, word)
		slot := int(maphash.Bytes(hashSeed, b)) & (size - 1)
		for e.slots[slot] != 0 && !bytes.Equal(vec.Deref(e.heap, e.entries[e.slots[slot]-1]), b) {
			slot = (slot + 1) & (size - 1)
		}
		if e.slots[slot] == 0 {
			if total += len(b); len(e.entries) == most || total > dictionaryBytes {
				return false
			}
			e.entries = append(e.entries, word)
			e.slots[slot] = int32(len(e.entries))
		}
		e.codes = append(e.codes, e.slots[slot]-1)
	}
	return len(e.words) > 0
}

// statistics returns the least and greatest values, where the format defines an order.
func (e *chunkEncoder) statistics(f form, words []int64) statistics {
	if len(words) == 0 || logicalType(&f.element) == (intervalType{}) {
		return statistics{}
	}
	low, high := words[0], words[0]
	switch t := f.storedType(); {
	case t.IsOrdinal():
		for _, word := range words {
			low, high = min(low, word), max(high, word)
		}
	case t.IsFloat():
		floats := unsafecast.Slice[float64](words)
		least, greatest := slices.Min(floats), slices.Max(floats)
		if math.IsNaN(least) {
			return statistics{}
		}
		// The format wants a least zero negative, and a greatest one positive.
		low, high = types.FloatWord(-(0 - least)), types.FloatWord(greatest+0)
	default:
		return e.byteStatistics(words, f.element.Precision.Valid)
	}
	return statistics{Min: e.appendPlain(nil, []int64{low}), Max: e.appendPlain(nil, []int64{high})}
}

// byteStatistics orders values bytewise or, if they are signed, as two's complement of one length.
func (e *chunkEncoder) byteStatistics(words []int64, signed bool) statistics {
	less := func(a, b []byte) bool {
		if signed && a[0] != b[0] {
			return int8(a[0]) < int8(b[0])
		}
		return string(a) < string(b)
	}
	low := vec.Deref(e.heap, words[0])
	high := low
	for _, word := range words {
		if b := vec.Deref(e.heap, word); less(b, low) {
			low = b
		} else if less(high, b) {
			high = b
		}
	}
	if len(low) > maxBoundBytes || len(high) > maxBoundBytes {
		return statistics{}
	}
	return statistics{Min: append([]byte{}, low...), Max: append([]byte{}, high...)}
}
