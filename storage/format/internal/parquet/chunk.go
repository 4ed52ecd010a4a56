package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/vec"
)

// olderDictionary is the name that the first version of the format gave to dictionary codes.
const olderDictionary = format.PlainDictionary //nolint:staticcheck // files still use it

// chunkReader reads the entries of one leaf in a row group. An entry is a value, or a null or empty list above it.
// A batch never spans pages, so its bytes can stay in the page or the dictionary.
type chunkReader struct {
	leaf  *leaf
	pages pages
	// unread counts the entries of later pages, and inPage those that are left of this one.
	unread int64
	inPage int

	definitions, repetitions hybrid
	encoding                 format.Encoding
	plain                    plain
	codes                    hybrid // of the dictionary, or booleans
	expander                 expander
	dictionary               values

	levels, repeats []int32 // of the last batch, for a nested leaf
	scratch         []int32
	spare           []byte
}

// start turns the reader to a chunk, keeping its buffers.
func (r *chunkReader) start(file io.ReaderAt, limit int64, l *leaf, chunk *columnChunk) error {
	meta := &chunk.Meta
	offset, length, codec := meta.DataOffset, meta.Compressed, meta.Codec
	if meta.DictionaryOffset > 0 && (meta.DictionaryOffset < offset || offset == 0) {
		offset = meta.DictionaryOffset
	}
	switch {
	case l.unreadable != nil:
		return l.unreadable
	case chunk.OtherFile != "" || chunk.Encrypted != nil:
		return sqlerr.Unsupported("a Parquet column that is encrypted or lies in another file")
	case meta.Type != l.physical:
		return errors.New("a column chunk does not have its column's type")
	}
	if place, ok := lookup(meta.KeyValues, exactKey); ok {
		if _, err := fmt.Sscanf(place, "%d,%d", &offset, &length); err != nil {
			return err
		}
		l, codec = l.exact(), format.Snappy
	}
	if offset < 0 || length < 0 || offset > limit {
		return errors.New("a column chunk lies outside the file")
	}
	p := &r.pages
	p.file, p.codec, p.window = file, codec, nil
	p.offset, p.end, p.limit = offset, offset+min(length, limit-offset), limit
	r.leaf, r.unread, r.inPage, r.dictionary.words = l, meta.Entries, 0, r.dictionary.words[:0]
	return nil
}

// available returns how many entries can be read at once: 0 only at the end of the chunk.
func (r *chunkReader) available() (int, error) {
	for r.inPage == 0 && r.unread > 0 {
		body, err := r.pages.next()
		switch header := &r.pages.header; {
		case err != nil:
		case header.Type == format.DictionaryPage && header.Dictionary.Valid:
			err = r.loadDictionary(body, int(header.Dictionary.V.Entries))
		case header.Type == format.DataPage && header.Data.Valid:
			err = r.startPage(body, &header.Data.V)
		case header.Type == format.DataPageV2 && header.DataV2.Valid:
			err = r.startPageV2(body, &header.DataV2.V)
		case header.Type != format.IndexPage:
			err = errors.New("a page is of no known type")
		}
		if err != nil {
			return 0, err
		}
	}
	return min(r.inPage, vec.BatchSize), nil
}

// loadDictionary converts the entries once. Their heap is never reused, so batches may share it as frozen.
func (r *chunkReader) loadDictionary(body []byte, entries int) error {
	page, err := r.pages.decompress(body, int(r.pages.header.Uncompressed))
	if err != nil {
		return err
	}
	if entries < 0 || entries > 8*len(page) {
		return errShortPage
	}
	d := &r.dictionary
	if grown := entries - cap(d.words); grown > 0 {
		if err := r.pages.charge(8 * grown); err != nil {
			return err
		}
		d.words = make([]int64, entries)
	}
	d.words, d.spare = d.words[:entries], nil
	if err := r.decodePlain(&plain{page: page}, d); err != nil {
		return err
	}
	if r.leaf.typ.IsWord() {
		d.heap = nil
	} else if d.spare == nil {
		d.heap = bytes.Clone(page)
	}
	return nil
}

func (r *chunkReader) decodePlain(from *plain, into *values) error {
	if err := from.read(r.leaf, into); err != nil || r.leaf.convert == nil {
		return err
	}
	return r.leaf.convert(into)
}

func (r *chunkReader) startPage(body []byte, header *dataHeader) error {
	page, err := r.pages.decompress(body, int(r.pages.header.Uncompressed))
	if err == nil {
		page, err = r.repetitions.startLevels(page, r.leaf.max.repetition, header.Repetitions, header.Entries)
	}
	if err == nil {
		page, err = r.definitions.startLevels(page, r.leaf.max.definition, header.Definitions, header.Entries)
	}
	if err != nil {
		return err
	}
	return r.startValues(page, header.Encoding, int(header.Entries))
}

// startLevels takes the levels from the start of a page of the first version, and returns the rest.
func (h *hybrid) startLevels(page []byte, most uint32, encoding format.Encoding, entries int32) ([]byte, error) {
	width := bits.Len32(most)
	switch {
	case most == 0:
		return page, nil
	case encoding == format.BitPacked:
		size := (int(entries)*width + 7) / 8
		if size < 0 || size > len(page) {
			return nil, errShortPage
		}
		*h = hybrid{width: uint(width), left: int(entries), packed: reverseBitOrder(page[:size], width, int(entries))}
		return page[size:], nil
	}
	levels, rest, err := cutSized(page)
	*h = hybrid{rest: levels, width: uint(width)}
	return rest, err
}

// reverseBitOrder rewrites values that were packed from the highest bit down, as the oldest writers did with levels.
func reverseBitOrder(packed []byte, width, n int) []byte {
	out := make([]byte, len(packed), len(packed)+padding)
	for from := range max(n, 0) * width {
		to := from - from%width + width - 1 - from%width
		out[to/8] |= packed[from/8] >> (7 - from%8) & 1 << (to % 8)
	}
	return out
}

// cutSized splits off bytes that follow their length.
func cutSized(page []byte) (sized, rest []byte, err error) {
	if len(page) < 4 || int(binary.LittleEndian.Uint32(page)) > len(page)-4 {
		return nil, nil, errShortPage
	}
	end := 4 + binary.LittleEndian.Uint32(page)
	return page[4:end], page[end:], nil
}

func (r *chunkReader) startPageV2(body []byte, header *dataHeaderV2) (err error) {
	middle, end := int(header.RepetitionBytes), int(header.RepetitionBytes)+int(header.DefinitionBytes)
	size := int(r.pages.header.Uncompressed) - end
	if middle < 0 || end < middle || end > len(body) || size < 0 {
		return errShortPage
	}
	r.repetitions = hybrid{rest: body[:middle], width: uint(bits.Len32(r.leaf.max.repetition))}
	r.definitions = hybrid{rest: body[middle:end], width: uint(bits.Len32(r.leaf.max.definition))}
	page := body[end:]
	if compressed, ok := header.Compressed.Get(); compressed || !ok {
		if page, err = r.pages.decompress(page, size); err != nil {
			return err
		}
	}
	return r.startValues(page, header.Encoding, int(header.Entries))
}

func (r *chunkReader) startValues(page []byte, encoding format.Encoding, entries int) (err error) {
	if entries < 0 || int64(entries) > r.unread {
		return errors.New("a page has more values than its column chunk")
	}
	r.encoding, r.inPage, r.unread = encoding, entries, r.unread-int64(entries)
	switch {
	case encoding == format.Plain:
		r.plain = plain{page: page}
	case encoding == olderDictionary || encoding == format.RLEDictionary:
		if r.encoding, r.codes = format.RLEDictionary, (hybrid{}); len(page) > 0 {
			r.codes = hybrid{rest: page[1:], width: uint(page[0])}
		}
		if r.codes.width > 32 {
			return errors.New("a page's codes are too wide")
		}
	case encoding == format.RLE && r.leaf.physical == format.Boolean:
		if r.codes = (hybrid{width: 1}); len(page) > 0 {
			r.codes.rest, _, err = cutSized(page)
		}
	default:
		before := r.expander.size()
		if r.plain, err = r.expander.expand(r.leaf, encoding, page, entries); err == nil {
			err = r.pages.charge(r.expander.size() - before)
		}
	}
	return err
}

// read resets out to the next n entries, of which there must be so many available. All but values are null.
func (r *chunkReader) read(out *vec.Vector, n int) error {
	if r.scratch == nil {
		all := make([]int32, 3*vec.BatchSize)
		r.scratch, r.levels, r.repeats = all[:vec.BatchSize], all[vec.BatchSize:][:vec.BatchSize], all[2*vec.BatchSize:]
	}
	r.inPage -= n
	present, err := r.readLevels(n)
	if err != nil {
		return err
	}
	words := out.Resize(n)
	if err := r.readValues(out, words[:present]); err != nil {
		return err
	}
	if present < n {
		spread(out, r.levels[:n], int32(r.leaf.max.definition), present)
	}
	return nil
}

// readLevels returns how many of the next n entries are values.
func (r *chunkReader) readLevels(n int) (present int, err error) {
	most := int32(r.leaf.max.definition)
	if r.leaf.max.repetition > 0 {
		if err := r.repetitions.read(r.repeats[:n]); err != nil {
			return 0, err
		}
	}
	if most == 0 || r.definitions.skipRepeats(most, n) {
		return n, nil
	}
	if err := r.definitions.read(r.levels[:n]); err != nil {
		return 0, err
	}
	for _, level := range r.levels[:n] {
		if level == most {
			present++
		}
	}
	return present, nil
}

func (r *chunkReader) readValues(out *vec.Vector, words []int64) error {
	if r.encoding != format.RLEDictionary && r.encoding != format.RLE {
		v := values{words: words, spare: r.spare}
		err := r.decodePlain(&r.plain, &v)
		if r.spare = v.spare; !out.Type.IsWord() {
			out.ShareHeap(v.heap, false)
		}
		return err
	}
	codes, entries := r.scratch[:len(words)], r.dictionary.words
	if r.encoding == format.RLE {
		entries = []int64{0, 1}
	} else if !out.Type.IsWord() {
		out.ShareHeap(r.dictionary.heap, true)
	}
	if err := r.codes.read(codes); err != nil {
		return err
	}
	for i, code := range codes {
		if uint(code) >= uint(len(entries)) {
			return errors.New("a code is not in the dictionary")
		}
		words[i] = entries[code]
	}
	return nil
}

// spread moves the values at the start of out to the rows whose level says that they have one.
func spread(out *vec.Vector, levels []int32, most int32, present int) {
	out.Nulls = vec.Grow(out.Nulls, len(levels))[:len(levels)]
	words, nulls := out.Words[:len(levels)], out.Nulls
	for row := len(levels) - 1; row >= 0; row-- {
		has := 0
		if levels[row] == most {
			has = 1
		}
		present -= has
		words[row], nulls[row] = words[present]&int64(-has), has == 0 // no branch: nulls fall at random
	}
}
