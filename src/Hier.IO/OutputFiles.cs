using Hier.Tree;

namespace Hier.IO;

/// <summary>The files that a run writes. None takes its place until all are complete.</summary>
internal sealed class OutputFiles : IDisposable
{
    /// <summary>Names that promise a binary format, under which text would only seem to be a damaged file.</summary>
    private static readonly string[] BinaryExtensions =
        "png jpg jpeg gif bmp tif tiff webp pdf ps eps svgz xls xlsx ods parquet npy npz h5 nc rds gz bz2 xz zst zip".Split(' ');

    private readonly List<(string Path, AtomicFile File)> written = [];

    /// <summary>
    /// Checks, before any long work, that each output can be written and would replace no other file of the run.
    /// </summary>
    /// <param name="inputs">The paths that are read; nulls are ignored.</param>
    /// <param name="outputs">The paths that will be written; nulls are ignored.</param>
    /// <param name="prints">Whether the run also writes to standard output, which may be redirected to a file.</param>
    public OutputFiles(string?[] inputs, string?[] outputs, bool prints = false)
    {
        if (inputs.Concat(outputs).Any(path => path is ""))
        {
            throw new InputException("A file name is empty. Give a name, or leave out the option.");
        }

        if (inputs.Count(path => path is "-") > 1 || outputs.Contains("-"))
        {
            throw new InputException(
                "Only one table can come from standard input, and only the result can go to standard output. Name a file.");
        }

        IEnumerable<string> others = inputs.OfType<string>().Select(path => path == "-" ? "/dev/stdin" : path)
            .Concat(outputs.OfType<string>().Where(path => AtomicFile.IsDirect(PhysicalPath.Resolve(path))))
            .Concat(prints ? ["/dev/stdout"] : []);
        var used = new HashSet<string>(
            others.Select(Identity), OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase);
        foreach (string path in outputs.OfType<string>().Where(path => !AtomicFile.IsDirect(PhysicalPath.Resolve(path))))
        {
            if (!used.Add(Identity(path)))
            {
                throw new InputException(
                    $"Writing {path} would overwrite another file of this command. Choose a different name.");
            }

            new AtomicFile(path).Dispose();
        }
    }

    /// <summary>Writes one file, in a folder that is made if need be.</summary>
    public static void WriteAlone(string path, Action<OutputFiles, string> write)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(PhysicalPath.Resolve(path))!);
        using var files = new OutputFiles([], []);
        write(files, path);
        files.Commit();
    }

    /// <summary>Refuses a name that promises another format than the text that the option writes.</summary>
    public static void RequireFormat(string option, string? path, string format)
    {
        if (Path.GetExtension(path) is ['.', .. var extension] && BinaryExtensions.Contains(extension.ToLowerInvariant()))
        {
            throw new InputException(
                $"{option} writes {format.ToUpperInvariant()}, not .{extension}. Name the file " +
                $"{Path.ChangeExtension(path, format)}, and convert it afterwards.");
        }
    }

    /// <summary>Runs a step of writing, and names the file in its failure, where .NET would name the temporary one.</summary>
    public static void Attempt(string name, Action step)
    {
        try
        {
            step();
        }
        catch (Exception e) when (
            e is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" })
        {
            string cause = e is ArgumentException ? "it would pass the limit on the size of a file" : e.Message.Split(" : '")[0];
            throw new IOException($"{name} cannot be written: {cause.TrimEnd('.')}.", e);
        }
    }

    /// <summary>Writes a file aside, unless its path is null.</summary>
    public void Write(string? path, Action<Stream> write)
    {
        if (path is not null)
        {
            written.Add((path, new AtomicFile(path)));
            Attempt(path, () => write(written[^1].File.Stream));
            Attempt(path, written[^1].File.Complete);
        }
    }

    /// <inheritdoc cref="Write"/>
    public void WriteText(string? path, Action<TextWriter> write) => Write(path, stream =>
    {
        using var writer = new StreamWriter(stream, leaveOpen: true);
        write(writer);
    });

    public void Commit() => written.ForEach(output => Attempt(output.Path, output.File.Commit));

    public void Dispose() => written.ForEach(output => output.File.Dispose());

    /// <summary>The one name of a file, also where it is reached through a descriptor.</summary>
    private static string Identity(string path)
    {
        try
        {
            string resolved = PhysicalPath.Resolve(path);
            return (PhysicalPath.IsDescriptor(resolved) ? new FileInfo(resolved).LinkTarget : null) ?? resolved;
        }
        catch (IOException)
        {
            // Reading or writing it will say what is wrong.
            return path;
        }
    }
}
