using System.Diagnostics;
using Han.Compression;

namespace Hier.Tree.Tests;

/// <summary>The shell sets up and reads the files, as it follows paths by the system's rules and not by .NET's.</summary>
public sealed class AtomicFileTests : IDisposable
{
    private readonly TemporaryFolder folder = new();

    [LinuxTheory]
    [InlineData("current/out", "disk/result")]
    [InlineData("current/../result", "disk/result")]
    [InlineData("twice", "disk/result")]
    [InlineData("current/./../run/../../result", "result")]
    [InlineData("current/dangling", "disk/new")]
    public void SavingChangesOnlyTheFileThatThePathLeadsTo(string path, string changed)
    {
        Shell("mkdir -p disk/run; echo old | tee result disk/result; ln -s ../result disk/run/out; ln -s disk/run current; " +
            "ln -s current/../result twice; ln -s ../new disk/run/dangling");
        SavedSamples.Compress<double>("hss", MatrixStructure.General, 5, new()).Save(folder[path]);
        Assert.Equal($"./{changed}\n", Shell("find . -type f -size +4c"));
        Assert.Equal(5, HierarchicalMatrix.Load<double>(folder[path]).RowCount);
    }

    [LinuxTheory]
    [InlineData("loop")]
    [InlineData("absent/../file")]
    [InlineData("file/../file")]
    [InlineData("file/")]
    [InlineData("absent/")]
    public void APathThatLeadsNowhereIsRefused(string path)
    {
        Shell("echo old > file; ln -s loop loop");
        Assert.ThrowsAny<IOException>(() => Write(path));
        Assert.Equal("file\nloop\nold\n", Shell("ls -A; cat file"));
    }

    [LinuxTheory]
    [InlineData("640")]
    [InlineData("666")]
    public void AReplacedFileKeepsItsOwnerAndMode(string mode)
    {
        // Only the superuser can give a file away; for others this checks the mode alone.
        string before = Shell($"echo old > file; chmod {mode} file; chown 1234:4321 file 2>/dev/null; stat -c %u:%g:%a file");
        Write("file");
        Assert.Equal($"{before}new", Shell("stat -c %u:%g:%a file; cat file"));
    }

    [LinuxTheory]
    [InlineData("echo old > file")]
    [InlineData("true")]
    public void AnUnfinishedFileLeavesNoTrace(string setup)
    {
        string before = Shell($"{setup}; ls -A; cat * 2>/dev/null");
        using (var file = new AtomicFile(folder["file"]))
        {
            file.Stream.Write("new"u8);
            file.Complete();
        }

        Assert.Equal(before, Shell("ls -A; cat * 2>/dev/null"));
    }

    [LinuxTheory]
    [InlineData("/dev/fd/")]
    [InlineData("/proc/self/fd/")]
    public void TheRuntimesOwnDescriptorsAreLeftAlone(string descriptors)
    {
        using FileStream own = File.Create(folder["own"]);
        Assert.Throws<IOException>(() => Write($"{descriptors}{own.SafeFileHandle.DangerousGetHandle()}"));
        Assert.Equal(0, own.Length);
    }

    public void Dispose() => folder.Dispose();

    private void Write(string path)
    {
        using var file = new AtomicFile(folder[path]);
        file.Stream.Write("new"u8);
        file.Complete();
        file.Commit();
    }

    private string Shell(string script)
    {
        using Process shell = Process.Start(
            new ProcessStartInfo("sh", ["-c", script]) { WorkingDirectory = folder[""], RedirectStandardOutput = true })!;
        return shell.StandardOutput.ReadToEnd();
    }

    private sealed class LinuxTheoryAttribute : TheoryAttribute
    {
        public LinuxTheoryAttribute() => Skip = OperatingSystem.IsLinux() ? null : "It needs Linux's links and shell.";
    }
}
