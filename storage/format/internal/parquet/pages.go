package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/s2"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/compress/brotli"
	"github.com/parquet-go/parquet-go/compress/gzip"
	"github.com/parquet-go/parquet-go/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// buffers allocates for one reader, charging the budget first: sizes come from the file, and may be anything.
type buffers struct {
	meter budget.Meter
	size  int64
}

func (b *buffers) charge(more int) error {
	if err := b.meter.Set(b.size + int64(more)); err != nil {
		return err
	}
	b.size += int64(more)
	return nil
}

// resize returns buffer, or a larger one with other contents, with the given length and with padding.
func (b *buffers) resize(buffer []byte, length int) ([]byte, error) {
	if length+padding <= cap(buffer) {
		return buffer[:length], nil
	}
	size := length + length/8 + padding
	if err := b.charge(size - cap(buffer)); err != nil {
		return buffer, err
	}
	return make([]byte, length, size), nil
}

// pages reads the pages of a column chunk.
type pages struct {
	*buffers
	file  io.ReaderAt
	codec format.CompressionCodec
	// The chunk goes on at offset. Its pages should stop by end, and must by limit: old writers understate a chunk.
	offset, end, limit int64

	window  []byte // what has been read from offset on
	raw     []byte // holds window
	plain   []byte // holds a decompressed page
	header  pageHeader
	source  thrift.BytesReader
	decoder *thrift.Decoder
}

const (
	usualHeaderBytes = 256
	maxHeaderBytes   = 64 << 20 // statistics can be as long as values
	readAheadBytes   = 64 << 10
)

// need makes the window at least n bytes long, if the file has so many.
func (p *pages) need(n int) (err error) {
	if n = int(min(int64(n), p.limit-p.offset)); n <= len(p.window) {
		return nil
	}
	ahead := min(int64(max(n+usualHeaderBytes, readAheadBytes)), p.end-p.offset)
	if p.raw, err = p.resize(p.raw, max(n, int(ahead))); err != nil {
		return err
	}
	kept := copy(p.raw, p.window)
	p.window = p.raw
	_, err = p.file.ReadAt(p.raw[kept:], p.offset+int64(kept))
	return err
}

func (p *pages) take(n int) []byte {
	taken := p.window[:n]
	p.window, p.offset = p.window[n:], p.offset+int64(n)
	return taken
}

// next reads a page's header, and returns its body as it is stored. The body is valid until the next call.
func (p *pages) next() (body []byte, err error) {
	if p.decoder == nil {
		p.source = compact.NewReaderFromBytes(nil)
		p.decoder = thrift.NewDecoder(p.source)
	}
	for size := usualHeaderBytes; ; size *= 16 {
		if err := p.need(size); err != nil {
			return nil, err
		}
		p.header = pageHeader{}
		p.source.ResetBytes(p.window)
		if err = p.decoder.Decode(&p.header); err == nil {
			break
		}
		if size > maxHeaderBytes || len(p.window) < size {
			return nil, fmt.Errorf("a page header cannot be decoded: %w", err)
		}
	}
	p.take(p.source.BytesRead())
	size := int(p.header.Compressed)
	if size < 0 || p.header.Uncompressed < 0 || int64(size) > p.limit-p.offset {
		return nil, errors.New("a page does not fit in the file")
	}
	if err := p.need(size); err != nil {
		return nil, err
	}
	body = p.take(size)
	if sum, ok := p.header.Checksum.Get(); ok && uint32(sum) != crc32.ChecksumIEEE(body) {
		return nil, errors.New("a page fails its checksum")
	}
	return body, nil
}

var streamCodecs = map[format.CompressionCodec]compress.Codec{
	format.Gzip: new(gzip.Codec), format.Brotli: new(brotli.Codec), format.Zstd: new(zstd.Codec),
}

// decompress returns the size bytes that body stands for, with padding. They are valid until the next page.
func (p *pages) decompress(body []byte, size int) (plain []byte, err error) {
	if p.codec == format.Uncompressed {
		return body, nil
	}
	if p.plain, err = p.resize(p.plain, size); err != nil || size == 0 {
		return p.plain[:0], err
	}
	n := size
	switch p.codec {
	case format.Snappy:
		if n, err = s2.DecodedLen(body); n == size {
			_, err = s2.Decode(p.plain, body)
		}
	case format.Lz4, format.Lz4Raw:
		if p.codec == format.Lz4Raw || !decodeHadoopLZ4(p.plain, body) {
			n, err = lz4.UncompressBlock(body, p.plain)
		}
	case format.Gzip, format.Brotli, format.Zstd:
		plain, err = streamCodecs[p.codec].Decode(p.plain, body)
		if n = len(plain); n > 0 && &plain[0] != &p.plain[0] {
			copy(p.plain, plain)
		}
	default:
		return nil, sqlerr.Unsupported("the Parquet compression %s", p.codec)
	}
	if err == nil && n != size {
		err = errors.New("a page does not have the size that its header gives")
	}
	return p.plain, err
}

// decodeHadoopLZ4 reads blocks that each start with their two sizes. Other writers put a bare block under that name.
func decodeHadoopLZ4(dst, src []byte) bool {
	for len(src) >= 8 {
		plain, packed := int(binary.BigEndian.Uint32(src)), int(binary.BigEndian.Uint32(src[4:]))
		if src = src[8:]; plain > len(dst) || packed > len(src) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:packed], dst[:plain]); err != nil || n != plain {
			return false
		}
		dst, src = dst[plain:], src[packed:]
	}
	return len(src) == 0 && len(dst) == 0
}
