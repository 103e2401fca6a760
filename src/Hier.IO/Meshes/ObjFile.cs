using System.Globalization;

namespace Hier.IO;

/// <summary>Reads the vertices and faces of a Wavefront OBJ file.</summary>
internal static class ObjFile
{
    /// <summary>The statements that do not change the surface.</summary>
    private static readonly HashSet<string> Ignored =
        [.. "vt vn vp g o s l p mg mtllib usemtl maplib usemap lod bevel c_interp d_interp".Split(' ')];

    public static TriangleMesh Read(string path, Action<string> note)
    {
        using var file = TextFile.Open(path);
        var vertices = new List<Point3>();
        var faces = new List<(int Line, int[] Corners)>();
        var unknown = new List<int>();
        InputException Error(int line, string problem) => new($"{file.Name}, line {line}: {problem}");

        foreach ((int line, string[] words) in Statements(file))
        {
            switch (words[0].ToLowerInvariant())
            {
                case "v":
                    // A weight or a colour may follow the coordinates.
                    vertices.Add(Array.ConvertAll(words[1..], Coordinate.Parse) is [{ } x, { } y, { } z, ..]
                        ? new(x, y, z)
                        : throw Error(
                            line, $"a vertex needs three numbers, not {InputException.Quote(string.Join(' ', words[1..]))}."));
                    break;
                case "f" when words.Length < 4:
                    throw Error(line, "a face needs at least three vertices.");
                case "f":
                    faces.Add((line, Array.ConvertAll(words[1..], word =>
                        int.TryParse(word.Split('/')[0], CultureInfo.InvariantCulture, out int index) && index != 0
                            ? index + (index < 0 ? vertices.Count : -1)
                            : throw Error(line, $"{InputException.Quote(word)} is no vertex number. They count from 1."))));
                    break;
                case "surf":
                    throw Error(line, "free-form surfaces are not read. Export the model as polygons.");
                case var keyword when !Ignored.Contains(keyword):
                    // Vertices are numbered by position, so losing one would silently twist every later face.
                    unknown.Add(vertices.Count == 0 && !(keyword is ['v', var next, ..] && !char.IsLetter(next))
                        ? line
                        : throw Error(line,
                            $"{InputException.Quote(words[0])} is no OBJ statement. Correct the line, or start it with #."));
                    break;
            }
        }

        var triangles = new List<Triangle>();
        foreach ((int line, int[] corners) in faces)
        {
            if (corners.Any(corner => corner < 0 || corner >= vertices.Count))
            {
                throw Error(line, $"the face names a vertex that is not among the file's {vertices.Count}.");
            }

            triangles.AddRange(Triangulate([.. corners.Select(corner => vertices[corner])])
                ?? throw Error(line, "the face crosses itself. Export the model as triangles."));
        }

        // Either kind would make the matrix singular.
        Triangle[] kept = [.. triangles.Where(t => t.Area > 1e-10 * t.Radius * t.Radius)
            .DistinctBy(SortedCorners)];
        if (kept.Length == 0)
        {
            throw new InputException(
                $"{file.Name} has no faces with any area. Give a Wavefront OBJ file, with 'v' and 'f' lines.");
        }

        if (unknown.Count > 0)
        {
            note($"{unknown.Count} lines before the first vertex are not OBJ and were skipped, from line {unknown[0]}.");
        }

        if (kept.Length < triangles.Count)
        {
            note($"{triangles.Count - kept.Length} triangles that are repeated or have no area were left out.");
        }

        return new(kept);
    }

    /// <summary>The words of each statement and its last line, without comments. A final backslash continues a line.</summary>
    private static IEnumerable<(int Line, string[] Words)> Statements(TextFile file)
    {
        var words = new List<string>();
        foreach ((int index, string line) in file.Lines().Append("").Index())
        {
            string text = Cell.Narrow(line).Split('#')[0].TrimEnd();
            words.AddRange(text.TrimEnd('\\').Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));
            if (!text.EndsWith('\\') && words.Count > 0)
            {
                yield return (index + 1, [.. words]);
                words.Clear();
            }
        }
    }

    private static Triangle SortedCorners(Triangle t)
    {
        Point3[] corners = [.. t.Corners.OrderBy(p => (p.X, p.Y, p.Z))];
        return new(corners[0], corners[1], corners[2]);
    }

    /// <summary>Cuts ears off a polygon, which need not be convex. Returns null if it runs out of them.</summary>
    private static List<Triangle>? Triangulate(List<Point3> polygon)
    {
        Point3 normal = polygon.Zip(polygon.Skip(1), (a, b) => new Triangle(polygon[0], a, b).Normal).Aggregate((a, b) => a + b);
        bool Turns(Point3 a, Point3 b, Point3 c) => new Triangle(a, b, c).Normal.Dot(normal) >= 0;
        Triangle Corner(int i) =>
            new(polygon[(i + polygon.Count - 1) % polygon.Count], polygon[i], polygon[(i + 1) % polygon.Count]);
        bool Covers(Triangle t, Point3 p) =>
            p != t.A && p != t.B && p != t.C && Turns(t.A, t.B, p) && Turns(t.B, t.C, p) && Turns(t.C, t.A, p);
        bool IsEar(Triangle t) => Turns(t.A, t.B, t.C) && (t.Area == 0 || !polygon.Any(p => Covers(t, p)));

        var triangles = new List<Triangle>();
        while (polygon.Count >= 3)
        {
            int ear = Enumerable.Range(0, polygon.Count).Select(i => (i + 1) % polygon.Count)
                .FirstOrDefault(i => IsEar(Corner(i)), -1);
            if (ear < 0)
            {
                return null;
            }

            triangles.Add(Corner(ear));
            polygon.RemoveAt(ear);
        }

        return triangles;
    }
}
