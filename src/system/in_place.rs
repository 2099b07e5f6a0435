//! Rewriting one of the user's files so that it keeps its inode, owner and mode.
//!
//! A container that has the file mounted follows the inode, so a plain rename would leave it with
//! the old content. A plain write could be torn by a crash. This module avoids both: the file's path
//! leads to the whole old content or the whole new content at every moment.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt, chown};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::files::{self, At, Permission, ReplaceOptions, Result, Stamp};
use crate::digest;

/// A disk writes this much all at once, or not at all.
const SECTOR: usize = 512;
/// The roles of the two temporary files.
const OLD: &str = "old";
const NEW: &str = "new";

/// Gives the file this content and modification time, and syncs it. `path` is no symlink.
pub fn write(path: &Path, bytes: &[u8], modified: SystemTime) -> Result<()> {
    remove_temporaries(path)?;
    let old = files::optional(fs::metadata(path)).at("read", path)?;
    let user = nix::unistd::geteuid();
    let old = old.filter(|old| old.uid() == user.as_raw() || user.is_root());
    let writable =
        old.as_ref().and_then(|_| File::options().read(true).write(true).open(path).ok());
    let Some(mut file) = writable else { return replace(path, bytes, modified, old.as_ref()) };

    let mut content = Vec::with_capacity(bytes.len() + SECTOR);
    file.read_to_end(&mut content).at("read", path)?;
    let sectors = content.chunks(SECTOR).zip(bytes.chunks(SECTOR));
    let start = sectors.take_while(|(old, new)| old == new).count() * SECTOR;
    let start = start.min(bytes.len());
    let end = bytes.len().min(start + SECTOR);
    let is_within_sector = content.len() == bytes.len() && content[end..] == bytes[end..];
    if is_within_sector {
        file.write_all_at(&bytes[start..end], start as u64).at("write", path)?;
        return finish(&file, modified).at("write", path);
    }

    // A new file takes over the path while the old inode is rewritten under a second name.
    let second_name = temporary(path, OLD);
    let has_second_name = fs::hard_link(path, &second_name).is_ok();
    let result = replace(path, bytes, modified, old.as_ref());
    if has_second_name && result.is_ok() {
        let substitute = Stamp::at(path);
        let move_back = || -> Result<()> {
            files::sync(files::folder_of(path))?;
            file.write_all_at(&bytes[start..], start as u64).at("write", path)?;
            file.set_len(bytes.len() as u64).at("write", path)?;
            finish(&file, modified).at("write", path)?;
            // What another program has written meanwhile matters more than the inode.
            if Stamp::at(path) == substitute { files::rename(&second_name, path) } else { Ok(()) }
        };
        // After a failure here, the path still has the new content.
        let _ = move_back();
    }
    let _ = files::remove_outside_root(&second_name, Permission::Created);
    result
}

/// Deletes what an interrupted [`write`] has left beside the file.
pub fn remove_temporaries(path: &Path) -> Result<()> {
    for role in [OLD, NEW] {
        files::remove_outside_root(&temporary(path, role), Permission::Created)?;
    }
    Ok(())
}

/// The name follows from the path, so that kbs can find the file again after a crash.
fn temporary(path: &Path, role: &str) -> PathBuf {
    let id = digest::stable(files::with_suffix(path, role).as_os_str().as_encoded_bytes());
    files::temporary_beside(path, &id)
}

fn finish(file: &File, modified: SystemTime) -> io::Result<()> {
    file.set_modified(modified)?;
    files::sync_file(file)
}

/// Puts a new file at the path, with the mode and, if that is allowed, the owner of the old one.
fn replace(path: &Path, bytes: &[u8], modified: SystemTime, old: Option<&Metadata>) -> Result<()> {
    let permissions = old.map(Metadata::permissions);
    files::replace_through(
        &temporary(path, NEW),
        path,
        bytes,
        ReplaceOptions { durable: true, modified: Some(modified), permissions },
    )?;
    if let Some(old) = old {
        let _ = chown(path, Some(old.uid()), Some(old.gid()));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn the_inode_and_mode_stay_whatever_the_change() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("config");
        fs::write(&path, "").unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        let inode = fs::metadata(&path).unwrap().ino();
        let long = "a".repeat(3 * SECTOR + 7);
        let contents = [
            long.clone(),
            long.clone(),
            format!("b{}", &long[1..]),
            format!("{}b", &long[1..]),
            long[..2 * SECTOR].into(),
            long[..7].into(),
            String::new(),
        ];
        for content in contents {
            write(&path, content.as_bytes(), SystemTime::UNIX_EPOCH).unwrap();
            let metadata = fs::metadata(&path).unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), content);
            assert_eq!((metadata.ino(), metadata.mode() & 0o777), (inode, 0o640));
            assert_eq!(metadata.modified().unwrap(), SystemTime::UNIX_EPOCH);
            assert_eq!(files::children(folder.path()).count(), 1);
        }
    }
}
