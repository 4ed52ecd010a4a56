package fn

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineBinary) }

func defineBinary(r *registry) {
	text, bytea, integer := types.Text, types.Bytea, types.Int4
	for _, t := range []types.Type{text, bytea} {
		r.add("md5", text, toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
			digest := md5.Sum(args[0].Bytes(i))
			return hex.AppendEncode(dst, digest[:]), nil
		}), t).total()
	}
	for name, start := range map[string]func() hash.Hash{
		"sha224": sha256.New224, "sha256": sha256.New, "sha384": sha512.New384, "sha512": sha512.New,
	} {
		r.add(name, bytea, digestKernel(start), bytea).total()
	}
	r.add("encode", text, toBytes(encodeBinary), bytea, text)
	r.add("decode", bytea, toBytes(decodeBinary), text, text)
	r.add("convert_to", bytea, toBytes(convertToEncoding), text, types.Name)
	r.add("convert_from", text, toBytes(convertFromEncoding), bytea, types.Name)
	r.add("get_byte", integer, getBits(8), bytea, integer)
	r.add("get_bit", integer, getBits(1), bytea, types.Int8)
	r.add("set_byte", bytea, setBits(8), bytea, integer, integer)
	r.add("set_bit", bytea, setBits(1), bytea, types.Int8, integer)
	r.add("gen_random_uuid", types.UUID, toBytes(randomUUID)).total().volatile()
}

func digestKernel(start func() hash.Hash) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		h := start()
		for i := range n {
			h.Reset()
			h.Write(args[0].Bytes(i))
			out.EndValue(h.Sum(out.Heap))
		}
		return nil
	}
}

func unknownBinaryEncoding(name string) error {
	return sqlerr.New(sqlerr.InvalidParameter, "unrecognized encoding: \"%s\"", name)
}

func encodeBinary(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	b := args[0].Bytes(i)
	if err := checkSize(env, 0, int64(len(dst)+4*len(b))); err != nil {
		return nil, err
	}
	switch strings.ToLower(args[1].Str(i)) {
	case "hex":
		return hex.AppendEncode(dst, b), nil
	case "base64":
		const bytesPerLine = 57
		for line := range slices.Chunk(b, bytesPerLine) {
			if dst = base64.StdEncoding.AppendEncode(dst, line); len(line) == bytesPerLine {
				dst = append(dst, '\n')
			}
		}
	case "escape":
		for _, c := range b {
			switch {
			case c == 0 || c >= utf8.RuneSelf:
				dst = fmt.Appendf(dst, `\%03o`, c)
			case c == '\\':
				dst = append(dst, c, c)
			default:
				dst = append(dst, c)
			}
		}
	default:
		return nil, unknownBinaryEncoding(args[1].Str(i))
	}
	return dst, nil
}

func decodeBinary(_ *Env, dst []byte, args []*vec.Vector, i int) (_ []byte, err error) {
	s, format := args[0].Str(i), strings.ToLower(args[1].Str(i))
	dense := func() []byte { return []byte(strings.Join(strings.Fields(s), "")) }
	switch format {
	case "hex":
		dst, err = hex.AppendDecode(dst, dense())
	case "base64":
		dst, err = base64.StdEncoding.AppendDecode(dst, dense())
	case "escape":
		if strings.HasPrefix(s, `\x`) { // the input function would read it as hexadecimal
			return nil, sqlerr.New(sqlerr.InvalidText, "invalid input syntax for type bytea")
		}
		v, err := codec.ParseText(types.Bytea, s, nil)
		return append(dst, v.Bytes...), err
	default:
		return nil, unknownBinaryEncoding(args[1].Str(i))
	}
	if err != nil {
		return nil, sqlerr.New(sqlerr.InvalidParameter, "invalid %s data", format)
	}
	return dst, nil
}

// isLatin1 tells the two character sets that conversions know apart.
func isLatin1(name string) (bool, error) {
	switch strings.ToUpper(strings.ReplaceAll(name, "-", "")) {
	case "UTF8", "UNICODE", "SQL_ASCII":
		return false, nil
	case "LATIN1", "ISO88591":
		return true, nil
	}
	return false, sqlerr.Unsupported("conversion to or from encoding \"%s\"", name)
}

func convertToEncoding(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	if latin1, err := isLatin1(args[1].Str(i)); !latin1 {
		return append(dst, args[0].Bytes(i)...), err
	}
	for _, c := range args[0].Str(i) {
		if c > 0xff {
			const untranslatable = "22P05"
			return nil, sqlerr.New(untranslatable, "character \"%c\" has no equivalent in encoding \"LATIN1\"", c)
		}
		dst = append(dst, byte(c))
	}
	return dst, nil
}

func convertFromEncoding(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	b := args[0].Bytes(i)
	switch latin1, err := isLatin1(args[1].Str(i)); {
	case err != nil:
		return nil, err
	case slices.Contains(b, 0) || !latin1 && !utf8.Valid(b):
		return nil, sqlerr.New(sqlerr.InvalidEncoding, "invalid byte sequence for encoding \"%s\"", args[1].Str(i))
	case !latin1:
		return append(dst, b...), nil
	}
	for _, c := range b {
		dst = utf8.AppendRune(dst, rune(c))
	}
	return dst, nil
}

// locateBits returns the byte and the shift of the unit, of so many bits, that the second argument counts to.
func locateBits(width int64, args []*vec.Vector, i int) (at, shift int64, err error) {
	index, count := args[1].Words[i], int64(len(args[0].Bytes(i)))*8/width
	if index < 0 || index >= count {
		return 0, 0, sqlerr.New(sqlerr.ArraySubscript, "index %d out of valid range, 0..%d", index, count-1)
	}
	return index * width / 8, index * width % 8, nil
}

func getBits(width int64) Kernel {
	return toWord(func(args []*vec.Vector, i int) (int64, error) {
		at, shift, err := locateBits(width, args, i)
		if err != nil {
			return 0, err
		}
		return int64(args[0].Bytes(i)[at]) >> shift & (1<<width - 1), nil
	})
}

func setBits(width int64) Kernel {
	return toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		at, shift, err := locateBits(width, args, i)
		value, start := args[2].Words[i], len(dst)
		if err != nil {
			return nil, err
		} else if width == 1 && value&^1 != 0 {
			return nil, sqlerr.New(sqlerr.InvalidParameter, "new bit must be 0 or 1")
		}
		dst = append(dst, args[0].Bytes(i)...)
		target := &dst[start+int(at)]
		*target = *target&^(0xff>>(8-width)<<shift) | byte(value)<<shift
		return dst, nil
	})
}

func randomUUID(_ *Env, dst []byte, _ []*vec.Vector, _ int) ([]byte, error) {
	var id [16]byte
	_, _ = rand.Read(id[:]) // it never fails
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	return append(dst, id[:]...), nil
}
